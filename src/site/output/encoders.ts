// The gzip and Brotli encoders, and the bounds on them. The bounds are the process's, so that a reload does not double them.
import type { Transform } from "node:stream";
import { buffer } from "node:stream/consumers";
import { LRUCache } from "lru-cache";
import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import { MIB } from "../../base/files.ts";
import { loadZlib } from "../../base/on-demand.ts";
import { Semaphore } from "../../base/semaphore.ts";
import type { Compression } from "../../config/model/rules/compression.ts";
import type { SiteSettings } from "../../config/model/site.ts";
import { checkedChunks, type StreamBody } from "../../http/response.ts";
import { asStream, type Content } from "../content.ts";
import type { Reply } from "../request/handler.ts";

/** How many bodies may be compressed as they are sent. Each holds an encoder for as long as its client takes. */
const MAX_STREAMS = 16;
/** How many bytes of bodies in memory may wait for a thread. */
const MAX_WAITING_BYTES = 32 * MIB;
/** Roughly the bytes that a waiting or cached body takes beside its own. */
const OVERHEAD = 300;

/** A method is a coding and its level. Equal methods give equal bytes. */
export interface Method {
  readonly coding: Compression;
  readonly level: number;
}

/** zlib shares Node's four threads with name lookups and file reads, so it gets two of them. */
const threads = new Semaphore(2);
/** Compressed contents by method and digest, so that files with the same bytes share an entry. */
const done = new LRUCache<string, Buffer>({
  maxSize: 16 * MIB,
  sizeCalculation: ({ length }) => length + OVERHEAD,
});
const underWay = new Map<string, Promise<Buffer>>();
let waitingBytes = 0;
let streams = 0;

export function methodFor(coding: Compression, { gzipLevel, brotliQuality }: SiteSettings): Method {
  return { coding, level: coding === "gzip" ? gzipLevel : brotliQuality };
}

function keyOf({ tag }: Content, { coding, level }: Method): string {
  return `${coding} ${level} ${tag}`;
}

/** Returns whether a body can be compressed now. Otherwise it goes as it is, so that nobody waits for another's turn. */
export function hasRoomFor(body: Reply["body"], method: Method, type: Bytes = ""): boolean {
  if ("bytes" in body && (done.has(keyOf(body, method)) || underWay.has(keyOf(body, method)))) return true;
  if ("bytes" in body || body instanceof Uint8Array) return waitingBytes < MAX_WAITING_BYTES;
  // Event streams may stay open for days, so they get at most half of the encoders.
  return streams < (/^text\/event-stream/i.test(type) ? MAX_STREAMS / 2 : MAX_STREAMS);
}

/** Compresses a body, and takes charge of it. */
export function compress(body: Reply["body"], method: Method): Eventually<Buffer | StreamBody> {
  if (body instanceof Uint8Array) return compressBytes(body, method);
  if ("bytes" in body) return compressContent(body, method);
  if ("transport" in body) throw new Error("A tunnel cannot be compressed");
  return "tag" in body ? compressStream(asStream(body), method, false) : compressStream(body, method, true);
}

/** Creates an encoder. A Brotli window of 256 KiB, as Apache has, keeps an encoder to a few megabytes. */
function createEncoder({ coding, level }: Method, size: number, flushesEachChunk: boolean): Transform {
  const { constants, createBrotliCompress, createGzip } = loadZlib();
  if (coding === "gzip")
    return createGzip({ level, flush: flushesEachChunk ? constants.Z_SYNC_FLUSH : undefined });
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT } = constants;
  const params = {
    [BROTLI_PARAM_QUALITY]: level,
    [BROTLI_PARAM_LGWIN]: 18,
    [BROTLI_PARAM_SIZE_HINT]: Math.min(size, MIB),
  };
  return createBrotliCompress({
    params,
    flush: flushesEachChunk ? constants.BROTLI_OPERATION_FLUSH : undefined,
  });
}

async function compressBytes(bytes: Buffer, method: Method): Promise<Buffer> {
  waitingBytes += bytes.length + OVERHEAD;
  try {
    return await threads.run(() => buffer(createEncoder(method, bytes.length, false).end(bytes)));
  } finally {
    waitingBytes -= bytes.length + OVERHEAD;
  }
}

/** Compresses a small file once, however many clients ask for it. */
function compressContent(content: Content, method: Method): Eventually<Buffer> {
  const key = keyOf(content, method);
  const known = done.get(key) ?? underWay.get(key);
  if (known) return known;
  const job = compressBytes(content.bytes, method)
    .then((output) => {
      done.set(key, output);
      return output;
    })
    .finally(() => underWay.delete(key));
  underWay.set(key, job);
  return job;
}

/** Compresses a body as the client takes it. A back end's is flushed after each chunk, so that no event is held back. */
function compressStream(body: StreamBody, method: Method, flushesEachChunk: boolean): StreamBody {
  let encoder: Transform | undefined;
  streams++;
  return {
    chunks: {
      [Symbol.asyncIterator]() {
        encoder = createEncoder(method, body.length ?? 0, flushesEachChunk);
        void feed(encoder, body);
        return encoder[Symbol.asyncIterator]();
      },
    },
    discard() {
      streams--;
      encoder?.destroy();
      body.discard();
    },
  };
}

/**
 * Writes a body into an encoder. Unlike a pipeline, it asks for a chunk only when the last is used up, because chunks may
 * share their memory. An error reaches the reader through the encoder.
 */
async function feed(encoder: Transform, body: StreamBody): Promise<void> {
  try {
    for await (const chunk of checkedChunks(body)) {
      await new Promise((resolve) => encoder.write(chunk, resolve));
      if (encoder.destroyed) return;
    }
    encoder.end();
  } catch (error) {
    encoder.destroy(error as Error);
  }
}
