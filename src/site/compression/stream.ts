import type { Transform } from "node:stream";
import { checkedChunks, type StreamBody } from "../../http/response.ts";
import { createEncoder, type Method } from "./compressor.ts";

/** Each chunk is sent on as soon as it has come, so that an event stream is not held back. It takes charge of `body`. */
export function compressChunks(body: StreamBody, method: Method): StreamBody {
  let encoder: Transform | undefined;
  return {
    chunks: {
      [Symbol.asyncIterator]() {
        encoder = createEncoder(method, body.length ?? 0, true);
        void feed(encoder, body);
        return encoder[Symbol.asyncIterator]();
      },
    },
    discard() {
      encoder?.destroy();
      body.discard();
    },
  };
}

/** Unlike a pipeline, it asks for a chunk only when the one before is used up. An error reaches the reader through the encoder. */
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
