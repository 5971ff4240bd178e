import { closeSync, readSync } from "node:fs";
import { pipeline, Readable, type Transform } from "node:stream";
import { buffer } from "node:stream/consumers";
import { LRUCache } from "lru-cache";
import type { Eventually } from "../../base/eventually.ts";
import { MIB } from "../../base/files.ts";
import { loadZlib } from "../../base/on-demand.ts";
import { Semaphore } from "../../base/semaphore.ts";
import type { Compression } from "../../config/model/rules/compression.ts";
import type { SiteSettings } from "../../config/model/site.ts";
import type { StreamBody } from "../../http/response.ts";
import type { Content, LargeFile, Opened } from "../disk/opened.ts";

/** Past either of these, a file goes out as it is, so that nobody waits for another's turn. */
const MAX_STREAMS = 16;
const MAX_WAITING_BYTES = 32 * MIB;

const CHUNK = 64 * 1024;
/** Roughly what an entry costs beside its bytes. */
const OVERHEAD = 300;

/** How to compress. Two that are equal give the same bytes. */
export interface Method {
  readonly coding: Compression;
  readonly level: number;
}

export function methodFor(coding: Compression, { gzipLevel, brotliQuality }: SiteSettings): Method {
  return { coding, level: coding === "gzip" ? gzipLevel : brotliQuality };
}

/** A window of 256 KiB, as Apache has, keeps a Brotli stream to a few megabytes. */
export function createEncoder({ coding, level }: Method, size: number, flushesEachWrite = false): Transform {
  const { constants, createBrotliCompress, createGzip } = loadZlib();
  if (coding === "gzip")
    return createGzip({ level, flush: flushesEachWrite ? constants.Z_SYNC_FLUSH : undefined });
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT } = constants;
  const params = {
    [BROTLI_PARAM_QUALITY]: level,
    [BROTLI_PARAM_LGWIN]: 18,
    [BROTLI_PARAM_SIZE_HINT]: Math.min(size, MIB),
  };
  return createBrotliCompress({
    params,
    flush: flushesEachWrite ? constants.BROTLI_OPERATION_FLUSH : undefined,
  });
}

// These bounds are the process's, so that a reload does not double them.
/** zlib shares four threads with name lookups and file reads, so it gets two. */
const threads = new Semaphore(2);
/** By method and digest, so that files with the same bytes share an entry. */
const done = new LRUCache<string, Buffer>({
  maxSize: 16 * MIB,
  sizeCalculation: ({ length }) => length + OVERHEAD,
});
const underWay = new Map<string, Promise<Buffer>>();
let waitingBytes = 0;
let streams = 0;

function keyOf({ tag }: Opened, { coding, level }: Method): string {
  return `${coding} ${level} ${tag}`;
}

export function canCompressNow(file: Opened, method: Method): boolean {
  if (!("bytes" in file)) return streams < MAX_STREAMS;
  const key = keyOf(file, method);
  return waitingBytes < MAX_WAITING_BYTES || done.has(key) || underWay.has(key);
}

/** A small file is compressed once, off the event loop. */
export function compressOnce(file: Content, method: Method): Eventually<Buffer> {
  const key = keyOf(file, method);
  const known = done.get(key) ?? underWay.get(key);
  if (known) return known;
  const cost = file.bytes.length + OVERHEAD;
  waitingBytes += cost;
  const job = threads
    .run(async () => {
      const output = await buffer(createEncoder(method, file.bytes.length).end(file.bytes));
      done.set(key, output);
      return output;
    })
    .finally(() => {
      waitingBytes -= cost;
      underWay.delete(key);
    });
  underWay.set(key, job);
  return job;
}

/** A large file is compressed as the client takes it. The body takes charge of the descriptor. */
export function compressStream(file: LargeFile, method: Method): StreamBody {
  let encoder: Transform | undefined;
  let isOpen = true;
  streams++;

  function* read(): Generator<Buffer> {
    for (let position = 0; isOpen && position < file.size; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK, file.size - position));
      const count = readSync(file.descriptor, chunk, 0, chunk.length, position);
      position += count;
      if (count === 0 || (position === file.size && !file.isIntact()))
        throw new Error("The file changed while it was sent");
      yield chunk.subarray(0, count);
    }
  }

  return {
    chunks: {
      [Symbol.asyncIterator]() {
        encoder = createEncoder(method, file.size);
        // An error reaches the reader through the encoder, which the pipeline destroys with it.
        return pipeline(Readable.from(read(), { objectMode: false }), encoder, () => undefined)[
          Symbol.asyncIterator
        ]();
      },
    },
    discard() {
      isOpen = false;
      streams--;
      encoder?.destroy();
      closeSync(file.descriptor);
    },
  };
}
