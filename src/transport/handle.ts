// The one file that uses Node's private interfaces: the TCP handle beneath `net.Socket`, whose stream layer
// costs more than all the rest of a request. `accept.ts` tries it out before any client meets it.
import { type Server, Socket, type SocketConstructorOpts } from "node:net";
import { getSystemErrorName } from "node:util";
import type { Bytes } from "../base/bytes.ts";
import type { Receiver, Transport } from "./transport.ts";

interface SocketName {
  address?: string;
  port?: number;
}

/** Node's `TCP`. A status is 0, or an error's negative number. */
interface Handle {
  transport: HandleTransport | undefined;
  onread: (this: Handle) => void;
  onconnection: (status: number, handle: Handle) => void;
  useUserBuffer(buffer: Buffer): void;
  readStart(): number;
  readStop(): number;
  writeBuffer(request: Completion, bytes: Buffer): number;
  writev(request: Completion, buffers: Buffer[], areAllBuffers: true): number;
  shutdown(request: Completion): number;
  setNoDelay(isOn: boolean): number;
  getsockname(name: SocketName): number;
  getpeername(name: SocketName): number;
  close(): void;
  /** A pipe has none. */
  reset?(): number;
}

interface Completion {
  oncomplete: (status: number) => void;
  /** Keeps what is being written from the garbage collector. */
  held: unknown;
}

interface StreamBinding {
  readonly WriteWrap: new () => Completion;
  readonly ShutdownWrap: new () => Completion;
  /** Where the latest read or write leaves its outcome, at the three indexes below. */
  readonly streamBaseState: Int32Array;
  readonly kReadBytesOrError: number;
  readonly kBytesWritten: number;
  readonly kLastWriteWasAsync: number;
}

// biome-ignore format: a list of names reads best as a paragraph.
const HANDLE_METHODS = ["useUserBuffer", "readStart", "readStop", "writeBuffer", "writev", "shutdown",
  "setNoDelay", "getsockname", "getpeername", "close"] as const;

const READ_SIZE = 64 * 1024;
/** One for every connection, since each read is copied out before the next. */
const readBuffer = Buffer.allocUnsafeSlow(READ_SIZE) as Buffer & {
  latin1Slice(from: number, to: number): Bytes;
};

let binding: StreamBinding;
/** A write that the kernel takes whole leaves its request unused, so one serves until a write has to wait. */
let spareRequest: Completion;

/** Has a listening server's connections come as handles. Throws if this Node lacks something. */
export function acceptHandles(server: Server, accept: (transport: Transport) => void): void {
  binding ??= (process as unknown as { binding(name: string): StreamBinding }).binding("stream_wrap");
  const listener = (server as unknown as { _handle: Handle })._handle;
  const { WriteWrap, ShutdownWrap, streamBaseState, kReadBytesOrError, kBytesWritten, kLastWriteWasAsync } =
    binding;
  const functions = [WriteWrap, ShutdownWrap, readBuffer.latin1Slice, listener.onconnection];
  const isKnown =
    [...functions, ...HANDLE_METHODS.map((name) => listener[name])].every(
      (each) => typeof each === "function",
    ) && [kReadBytesOrError, kBytesWritten, kLastWriteWasAsync].every((index) => index in streamBaseState);
  if (!isKnown) throw new Error("this Node's TCP handles have changed");

  spareRequest ??= new WriteWrap();
  const reportError = listener.onconnection;
  listener.onconnection = (status, handle) => {
    if (status === 0) accept(new HandleTransport(handle));
    else reportError.call(listener, status, handle);
  };
}

class HandleTransport implements Transport {
  destroyed = false;
  queued = 0;
  readonly slack = 0;
  private readonly handle: Handle;
  private receiver: Receiver | undefined = undefined;
  private drainCallback: (() => void) | undefined = undefined;
  private unreadBytes: Bytes = "";
  private peer: SocketName | undefined = undefined;
  private isReading = false;
  private inputHasEnded = false;

  constructor(handle: Handle) {
    this.handle = handle;
    handle.transport = this;
    handle.onread = HandleTransport.onRead;
    handle.useUserBuffer(readBuffer);
  }

  private static readonly onRead = function (this: Handle): void {
    this.transport?.deliver(binding.streamBaseState[binding.kReadBytesOrError] as number);
  };

  private deliver(count: number): void {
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
    this.handle[call](name);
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

  /** The handle reads on, which is harmless, since the next reader comes before the next read. */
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
    else this.fail();
  }

  private awaitWrite(request: Completion, written: unknown): void {
    const length = binding.streamBaseState[binding.kBytesWritten] as number;
    this.queued += length;
    request.held = written;
    request.oncomplete = (status) => {
      this.queued -= length;
      if (status !== 0) this.fail();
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
    if (!this.destroyed) this.handle.setNoDelay(true);
  }

  end(): void {
    if (this.destroyed) return;
    const request = new binding.ShutdownWrap();
    // A failure shows in the next read.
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
    handle.transport = undefined;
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
