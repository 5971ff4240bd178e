import { closeSync, readSync } from "node:fs";
import { type FileBody, NO_BODY, type Span } from "../http/response.ts";
import { drained } from "./transport/transport.ts";
import type { WriteBuffer } from "./write-buffer.ts";

const LARGE_SLICE = 256 * 1024;
const SMALL_SLICE = 32 * 1024;
/** Only so many downloads get a large buffer, so that a crowd of slow readers stays cheap. */
const MOST_LARGE = 64;

const spareBuffers: Buffer[] = [];
let largeInUse = 0;

function borrowBuffer(): Buffer {
  if (largeInUse === MOST_LARGE) return Buffer.allocUnsafeSlow(SMALL_SLICE);
  largeInUse++;
  return spareBuffers.pop() ?? Buffer.allocUnsafeSlow(LARGE_SLICE);
}

function returnBuffer(buffer: Buffer): void {
  if (buffer.length !== LARGE_SLICE) return;
  largeInUse--;
  spareBuffers.push(buffer);
}

/**
 * Sends a body one slice at a time, each when the last has gone. Throws if a file has shrunk.
 * The reads are synchronous, as nginx's are: from the page cache that beats a trip to another thread.
 */
export async function sendBody(
  output: WriteBuffer,
  body: Buffer | FileBody,
  mostQueued: number,
  onSent: (bytes: number) => void,
): Promise<void> {
  const { transport } = output;
  output.flush();
  const { descriptor, parts } = "parts" in body ? body : { descriptor: undefined, parts: [body] };
  const buffer = descriptor === undefined ? NO_BODY : borrowBuffer();
  const slice = (part: Buffer | Span, offset: number): Buffer => {
    if (!("start" in part)) return part.subarray(offset, offset + mostQueued);
    const length = Math.min(part.length - offset, mostQueued, buffer.length);
    const count = readSync(descriptor as number, buffer, 0, length, part.start + offset);
    if (count === 0) throw new Error("The file shrank while it was being sent");
    return buffer.subarray(0, count);
  };
  try {
    for (const part of parts) {
      for (let offset = 0; offset < part.length && !transport.destroyed; ) {
        const bytes = slice(part, offset);
        transport.write(bytes);
        await drained(transport);
        offset += bytes.length;
        if (!transport.destroyed) onSent(bytes.length);
      }
    }
  } finally {
    returnBuffer(buffer);
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
