import { readSync } from "node:fs";
import { Failure } from "../base/errors.ts";
import { borrowBuffer, returnBuffer } from "../base/transport/read-buffers.ts";
import { drained, type Transport } from "../base/transport/transport.ts";
import { chunkOf, LAST_CHUNK } from "../http/body.ts";
import { checkedChunks, type FileBody, NO_BODY, type Span, type StreamBody } from "../http/response.ts";
import { type Read, SharedCopy } from "./shared-copy.ts";

/** A fast reader gets this much before the other connections have their turn. */
const MAX_IN_A_TURN = 1024 * 1024;

function fileChanged(): Failure {
  return new Failure("the file changed while it was being sent");
}

/** The read is synchronous, as nginx's is: from the page cache that beats a trip to another thread. */
function reader(descriptor: number): Read {
  return (buffer, position) => {
    const count = readSync(descriptor, buffer, 0, buffer.length, position);
    if (count === 0) throw fileChanged();
    return buffer.subarray(0, count);
  };
}

/** The part of a transport that tells how far the client is behind. */
export type WriteQueue = Pick<Transport, "destroyed" | "queued" | "onDrain">;

/** Where a body goes: a connection in HTTP/1, and a stream in HTTP/2. */
export interface Output {
  readonly transport: WriteQueue;
  add(bytes: Buffer): void;
  flush(): void;
}

/** Sends a body one slice at a time, each when the last has gone. */
export class BodySender {
  private readonly output: Output;
  private readonly sliceSize: () => number;
  private readonly onSent: (content: number, framing: number) => void;
  private sentInTurn = 0;

  constructor(output: Output, sliceSize: () => number, onSent: (content: number, framing: number) => void) {
    this.output = output;
    this.sliceSize = sliceSize;
    this.onSent = onSent;
  }

  /** Settles early if the client goes, and rejects if the body cannot be had whole. */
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
          if (this.sentInTurn >= MAX_IN_A_TURN) await this.drain();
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
      // An empty chunk gives no slice, which is as well, since it would end the body.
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
    // The client's time to take it begins now, however long the chunk was in coming.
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
