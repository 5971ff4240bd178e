import { pipeline, type Transform } from "node:stream";
import { checkedChunks, type StreamBody } from "../../http/response.ts";
import { createEncoder, type Method } from "./compressor.ts";

/** Each chunk is sent on as soon as it has come, so that an event stream is not held back. It takes charge of `body`. */
export function compressChunks(body: StreamBody, method: Method): StreamBody {
  let encoder: Transform | undefined;
  return {
    chunks: {
      [Symbol.asyncIterator]() {
        encoder = createEncoder(method, body.length ?? 0, true);
        // An error reaches the reader through the encoder, which the pipeline destroys with it.
        return pipeline(checkedChunks(body), encoder, () => undefined)[Symbol.asyncIterator]();
      },
    },
    discard() {
      encoder?.destroy();
      body.discard();
    },
  };
}
