import type { Socket } from "node:net";
import type { Bytes } from "../bytes.ts";
import type { Receiver, Transport } from "./transport.ts";

const NOTHING = Buffer.alloc(0);

/** A transport over Node's public streams. */
export class SocketTransport implements Transport {
  readonly slack: number = 0;
  protected readonly socket: Socket;
  private receiver: Receiver | undefined = undefined;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on("error", () => this.receiver?.destroy());
  }

  get localAddress(): string | undefined {
    return this.socket.localAddress;
  }

  get remoteAddress(): string | undefined {
    return this.socket.remoteAddress;
  }

  get remotePort(): number | undefined {
    return this.socket.remotePort;
  }

  get destroyed(): boolean {
    return this.socket.destroyed;
  }

  get queued(): number {
    return this.socket.writableLength;
  }

  read(receiver: Receiver): void {
    if (this.receiver) {
      this.socket.resume();
    } else {
      this.socket.on("data", (chunk: Buffer) => this.receiver?.receive(chunk.toString("latin1")));
      this.socket.on("end", () => this.receiver?.endInput());
    }
    this.receiver = receiver;
    if (this.socket.readableEnded) receiver.endInput();
  }

  unread(bytes: Bytes): void {
    this.socket.pause();
    if (bytes !== "") this.socket.unshift(Buffer.from(bytes, "latin1"));
  }

  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  write(bytes: Buffer): void {
    this.socket.write(bytes);
  }

  writev(buffers: Buffer[]): void {
    this.socket.cork();
    for (const bytes of buffers) this.socket.write(bytes);
    this.socket.uncork();
  }

  onDrain(callback: () => void): void {
    // Unlike the `drain` event, a write's callback comes below the high-water mark too, and after an error.
    this.socket.write(NOTHING, callback);
  }

  setNoDelay(): void {
    this.socket.setNoDelay();
  }

  end(): void {
    this.socket.end().resume();
  }

  destroy(): void {
    this.socket.destroy();
  }

  reset(): void {
    if (!this.socket.destroyed) this.socket.resetAndDestroy();
  }

  detach(): Socket {
    this.receiver = undefined;
    return this.socket.removeAllListeners("data");
  }
}
