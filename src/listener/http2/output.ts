import type { ServerHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import { clock } from "../../base/clock.ts";
import type { BodyOutput, WriteQueue } from "../body-sender.ts";

export const MAX_SLICE = 64 * 1024;
const MIN_SLICE = 4 * 1024;
/** What a connection's streams may have queued together. Node makes one write of it, and shows no progress within that. */
const MAX_QUEUED = 512 * 1024;
/**
 * A connection counts as making progress once it has sent this many bytes, which is more than the replies to a few
 * pings.
 */
const MIN_PROGRESS = 1024;

/**
 * The sending side of a connection, which its streams share. Node reports only whole writes, so a stream that gets
 * its slice bit by bit looks stalled. The socket's count of bytes tells the two apart.
 */
export class SessionOutput {
  /** How many bytes the socket had been given at `movedAt`. */
  written = 0;
  movedAt = 0;
  private readonly socket: Socket;
  private readonly streams: { readonly size: number };

  constructor(socket: Socket, streams: { readonly size: number }) {
    this.socket = socket;
    this.streams = streams;
  }

  /** The most that one stream may queue now. */
  get sliceSize(): number {
    return Math.max(MIN_SLICE, Math.min(MAX_SLICE, Math.floor(MAX_QUEUED / this.streams.size)));
  }

  measure(): void {
    const { bytesWritten } = this.socket;
    if (bytesWritten - this.written < MIN_PROGRESS) return;
    this.written = bytesWritten;
    this.movedAt = clock.now;
  }

  /** Returns whether enough has gone, since `written` had an earlier value, for every stream to have had its turn twice. */
  hasServedAllSince(written: number): boolean {
    return this.written - written > 2 * this.streams.size * MAX_SLICE;
  }
}

/** A stream, as the place where a body is sent. What is queued waits for the client's window, or for the socket. */
export class StreamOutput implements BodyOutput, WriteQueue {
  readonly transport: WriteQueue = this;
  queued = 0;
  private drainCallback: (() => void) | undefined = undefined;
  private readonly stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    this.stream = stream;
    stream.on("close", () => this.noteDrain());
  }

  get destroyed(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }

  add(bytes: Buffer): void {
    if (this.destroyed) return;
    this.queued += bytes.length;
    this.stream.write(bytes, () => {
      this.queued -= bytes.length;
      this.noteDrain();
    });
  }

  /** There is nothing to do, since the session writes for all its streams at the end of the turn. */
  flush(): void {}

  onDrain(callback: () => void): void {
    this.drainCallback = callback;
    this.noteDrain();
  }

  private noteDrain(): void {
    const { drainCallback } = this;
    if (this.queued > 0 && !this.stream.destroyed) return;
    this.drainCallback = undefined;
    drainCallback?.();
  }
}
