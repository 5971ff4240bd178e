import type { ServerHttp2Stream } from "node:http2";
import type { Outlet, Output } from "../body-sender.ts";

/** A stream, as the place where a body is sent. What is queued waits for the client's window, or for the socket. */
export class StreamOutput implements Output, Outlet {
  readonly transport: Outlet = this;
  queued = 0;
  private drainCallback: (() => void) | undefined = undefined;
  private readonly stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    this.stream = stream;
    stream.on("close", () => this.settle());
  }

  get destroyed(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }

  add(bytes: Buffer): void {
    if (this.destroyed) return;
    this.queued += bytes.length;
    this.stream.write(bytes, () => {
      this.queued -= bytes.length;
      this.settle();
    });
  }

  /** The session writes for all its streams at the end of the turn. */
  flush(): void {}

  onDrain(callback: () => void): void {
    this.drainCallback = callback;
    this.settle();
  }

  private settle(): void {
    const { drainCallback } = this;
    if (this.queued > 0 && !this.stream.destroyed) return;
    this.drainCallback = undefined;
    drainCallback?.();
  }
}
