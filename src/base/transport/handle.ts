// A transport on the handle beneath `net.Socket`, whose stream layer costs more than all the rest of a request.
import { type Server, Socket, type SocketConstructorOpts } from "node:net";
import { getSystemErrorName } from "node:util";
import type { Bytes } from "../bytes.ts";
import {
  type Bindings,
  type Completion,
  type Handle,
  loadBindings,
  readBuffer,
  type SocketName,
} from "./bindings.ts";
import type { Destination, Receiver, Transport } from "./transport.ts";

let binding: Bindings;
/** The write request object to use next. It can be reused until a write has to wait for the kernel. */
let spareRequest: Completion;

/** Takes a listening server's connections as handles, so that no `net.Socket` is made. Throws if this Node lacks a part. */
export function acceptHandles(server: Server, accept: (transport: Transport) => void): void {
  const listener = (server as unknown as { _handle: Handle })._handle;
  binding ??= loadBindings(listener);
  spareRequest ??= new binding.WriteWrap();
  const reportError = listener.onconnection;
  listener.onconnection = (status, handle) => {
    if (status === 0) accept(new HandleTransport(handle, false));
    else reportError.call(listener, status, handle);
  };
}

/** Opens a connection on a handle, as `connect` describes. `acceptHandles` must have loaded the bindings first. */
export function connectHandle(to: Destination, done: (error?: Error) => void): Transport {
  const handle = "path" in to ? binding.newPipe() : binding.newTcp();
  const request = "path" in to ? new binding.PipeConnectWrap() : new binding.TCPConnectWrap();
  const transport = new HandleTransport(handle, true);
  request.oncomplete = (errno) => {
    if (transport.destroyed) return;
    const code = errno === 0 ? undefined : getSystemErrorName(errno);
    done(code ? Object.assign(new Error(code), { errno, code }) : undefined);
  };
  transport.setNoDelay();
  const status =
    "path" in to
      ? handle.connect(request, to.path)
      : handle[to.address.includes(":") ? "connect6" : "connect"](request, to.address, to.port);
  if (status !== 0) process.nextTick(request.oncomplete, status);
  return transport;
}

function onRead(this: Handle): void {
  this.owner?.deliver(binding.streamBaseState[binding.kReadBytesOrError] as number);
}

class HandleTransport implements Transport {
  destroyed = false;
  queued = 0;
  readonly slack = 0;
  private readonly handle: Handle;
  private readonly ignoresWriteErrors: boolean;
  private receiver: Receiver | undefined = undefined;
  private drainCallback: (() => void) | undefined = undefined;
  private unreadBytes: Bytes = "";
  private peer: SocketName | undefined = undefined;
  private isReading = false;
  private inputHasEnded = false;

  constructor(handle: Handle, ignoresWriteErrors: boolean) {
    this.handle = handle;
    this.ignoresWriteErrors = ignoresWriteErrors;
    handle.owner = this;
    handle.onread = onRead;
    handle.useUserBuffer(readBuffer);
  }

  deliver(count: number): void {
    if (count > 0) {
      this.receiver?.receive(readBuffer.latin1Slice(0, count));
    } else if (count < 0) {
      this.inputHasEnded = true;
      if (getSystemErrorName(count) === "EOF") this.receiver?.endInput();
      else this.fail();
    }
  }

  get localAddress(): string | undefined {
    return this.name("getsockname").address;
  }

  get remoteAddress(): string | undefined {
    this.peer ??= this.name("getpeername");
    return this.peer.address;
  }

  get remotePort(): number | undefined {
    this.peer ??= this.name("getpeername");
    return this.peer.port;
  }

  private name(call: "getsockname" | "getpeername"): SocketName {
    const name = {};
    this.handle[call]?.(name);
    return name;
  }

  read(receiver: Receiver): void {
    const bytes = this.unreadBytes;
    this.unreadBytes = "";
    this.receiver = receiver;
    this.resume();
    if (bytes !== "") receiver.receive(bytes);
    if (this.inputHasEnded && !this.destroyed) this.receiver.endInput();
  }

  /** Keeps the bytes for the next receiver. The handle need not pause, since that receiver comes before the next read. */
  unread(bytes: Bytes): void {
    this.unreadBytes = bytes;
  }

  pause(): void {
    if (this.isReading && !this.destroyed) this.handle.readStop();
    this.isReading = false;
  }

  resume(): void {
    if (this.isReading || this.inputHasEnded || this.destroyed) return;
    this.isReading = true;
    if (this.handle.readStart() !== 0) this.fail();
  }

  write(bytes: Buffer): void {
    if (!this.destroyed) this.afterWrite(this.handle.writeBuffer(spareRequest, bytes), bytes);
  }

  writev(buffers: Buffer[]): void {
    if (!this.destroyed) this.afterWrite(this.handle.writev(spareRequest, buffers, true), buffers);
  }

  private afterWrite(status: number, written: unknown): void {
    const { streamBaseState, kLastWriteWasAsync } = binding;
    if (status === 0 && !streamBaseState[kLastWriteWasAsync]) return;
    const request = spareRequest;
    spareRequest = new binding.WriteWrap();
    if (status === 0) this.awaitWrite(request, written);
    else if (!this.ignoresWriteErrors) this.fail();
  }

  private awaitWrite(request: Completion, written: unknown): void {
    const length = binding.streamBaseState[binding.kBytesWritten] as number;
    this.queued += length;
    request.held = written;
    request.oncomplete = (status) => {
      this.queued -= length;
      if (status !== 0 && !this.ignoresWriteErrors) this.fail();
      else if (this.queued === 0) this.noteDrain();
    };
  }

  onDrain(callback: () => void): void {
    this.drainCallback = callback;
    if (this.queued === 0 || this.destroyed) this.noteDrain();
  }

  private noteDrain(): void {
    const callback = this.drainCallback;
    this.drainCallback = undefined;
    callback?.();
  }

  setNoDelay(): void {
    if (!this.destroyed) this.handle.setNoDelay?.(true);
  }

  end(): void {
    if (this.destroyed) return;
    const request = new binding.ShutdownWrap();
    // If this fails, the next read reports the error.
    request.oncomplete = () => undefined;
    this.handle.shutdown(request);
    this.resume();
  }

  private fail(): void {
    this.destroy();
    this.receiver?.destroy();
  }

  destroy(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    this.handle.close();
    this.noteDrain();
  }

  reset(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    if (this.handle.reset?.() !== 0) this.handle.close();
    this.noteDrain();
  }

  detach(): Socket {
    const { handle } = this;
    handle.owner = undefined;
    this.receiver = undefined;
    // A handle that has been given a buffer reads into it for ever, so the socket must expect that.
    const onread = {
      buffer: readBuffer,
      callback: (count: number) => socket.push(Buffer.copyBytesFrom(readBuffer, 0, count)),
    };
    const options = { handle, onread, allowHalfOpen: true, pauseOnCreate: true };
    const socket = new Socket(options as SocketConstructorOpts);
    socket
      .on("error", () => undefined)
      .once("close", () => {
        this.destroyed = true;
      });
    if (this.unreadBytes !== "") socket.unshift(Buffer.from(this.unreadBytes, "latin1"));
    return socket;
  }
}
