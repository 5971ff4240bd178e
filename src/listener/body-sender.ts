import { readSync } from "node:fs";
import { Failure } from "../base/errors.ts";
import { drained, type Transport } from "../base/transport/transport.ts";
import { chunkOf, LAST_CHUNK } from "../http/body.ts";
import { checkedChunks, type FileBody, NO_BODY, type Span, type StreamBody } from "../http/response.ts";
import { type Read, SharedCopy } from "./shared-copy.ts";

/** One download may send this much before the other connections have their turn. */
const MAX_PER_TURN = 1024 * 1024;

const LARGE_SLICE = 256 * 1024;
const SMALL_SLICE = 32 * 1024;
/** Only so many downloads get a large buffer, so that a crowd of slow readers stays cheap. */
const MAX_LARGE = 64;

/** Files are read into these buffers. The last one returned is lent next, since it is still in the processor's cache. */
const spareBuffers: Buffer[] = [];
let largeInUse = 0;

function borrowBuffer(): Buffer {
  if (largeInUse === MAX_LARGE) return Buffer.allocUnsafeSlow(SMALL_SLICE);
  largeInUse++;
  return spareBuffers.pop() ?? Buffer.allocUnsafeSlow(LARGE_SLICE);
}

function returnBuffer(buffer: Buffer): void {
  if (buffer.length !== LARGE_SLICE) return;
  largeInUse--;
  spareBuffers.push(buffer);
}

function fileChanged(): Failure {
  return new Failure("the file changed while it was being sent");
}

/** Returns a reader of a file. It reads synchronously, as nginx does: from the page cache, that beats a trip to another thread. */
function reader(descriptor: number): Read {
  return (buffer, position) => {
    const count = readSync(descriptor, buffer, 0, buffer.length, position);
    if (count === 0) throw fileChanged();
    return buffer.subarray(0, count);
  };
}

/** A `WriteQueue` is the part of a transport that tells how far the client is behind. */
export type WriteQueue = Pick<Transport, "destroyed" | "queued" | "onDrain">;

/** An `BodyOutput` is where a body is written: a connection in HTTP/1, and a stream in HTTP/2. */
export interface BodyOutput {
  readonly transport: WriteQueue;
  add(bytes: Buffer): void;
  flush(): void;
}

/** Sends a body one slice at a time, each when the last has gone. */
export class BodySender {
  private readonly output: BodyOutput;
  private readonly sliceSize: () => number;
  private readonly onSent: (content: number, framing: number) => void;
  private sentInTurn = 0;

  constructor(
    output: BodyOutput,
    sliceSize: () => number,
    onSent: (content: number, framing: number) => void,
  ) {
    this.output = output;
    this.sliceSize = sliceSize;
    this.onSent = onSent;
  }

  /** Sends the body. It resolves early if the client leaves, and rejects if the body cannot be read whole. */
  send(body: Buffer | FileBody | StreamBody, isChunked: boolean): Promise<void> {
    if ("chunks" in body) return this.sendStream(body, isChunked);
    return this.sendParts("parts" in body ? body : { descriptor: undefined, parts: [body] });
  }

  private get isOpen(): boolean {
    return !this.output.transport.destroyed;
  }

  private async sendParts({ descriptor, parts, isIntact, version }: FileBody): Promise<void> {
    const read = reader(descriptor as number);
    let left = parts.reduce((total, part) => total + part.length, 0);
    const shared = version === undefined ? undefined : SharedCopy.join(version, left);
    let buffer = NO_BODY;
    try {
      for (const part of parts) {
        for (let offset = 0; offset < part.length && this.isOpen; ) {
          const size = Math.min(part.length - offset, this.sliceSize());
          let slice =
            "start" in part ? shared?.slice(offset, size, read) : part.subarray(offset, offset + size);
          if (!slice) {
            buffer = borrowBuffer();
            slice = read(buffer.subarray(0, size), (part as Span).start + offset);
          }
          offset += slice.length;
          left -= slice.length;
          if (left === 0 && isIntact?.() === false) throw fileChanged();
          this.output.add(slice);
          this.output.flush();
          // The buffer is in use until the kernel has the slice.
          if (this.output.transport.queued > 0) await this.drain();
          this.count(slice.length, 0);
          returnBuffer(buffer);
          buffer = NO_BODY;
          if (this.sentInTurn >= MAX_PER_TURN) await this.drain();
        }
      }
    } finally {
      returnBuffer(buffer);
      shared?.leave();
    }
    if (this.sentInTurn > 0) await this.drain();
  }

  private async sendStream(body: StreamBody, isChunked: boolean): Promise<void> {
    for await (const chunk of checkedChunks(body)) {
      // An empty chunk gives no slice. If it were sent, it would end the body.
      for (let offset = 0; offset < chunk.length && this.isOpen; ) {
        const slice = chunk.subarray(offset, offset + this.sliceSize());
        offset += slice.length;
        await this.write(isChunked ? chunkOf(slice) : [slice], slice.length);
      }
      if (!this.isOpen) return;
    }
    if (isChunked && this.isOpen) await this.write([LAST_CHUNK], 0);
  }

  private async write(parts: readonly Buffer[], content: number): Promise<void> {
    // The client's time-out starts now, however long the back end took over the chunk.
    this.count(0, 0);
    let length = 0;
    for (const part of parts) {
      this.output.add(part);
      length += part.length;
    }
    this.output.flush();
    await this.drain();
    this.count(content, length - content);
  }

  private drain(): Promise<void> {
    this.sentInTurn = 0;
    return drained(this.output.transport);
  }

  private count(content: number, framing: number): void {
    this.sentInTurn += content;
    if (this.isOpen) this.onSent(content, framing);
  }
}
