import type { Bytes } from "../base/bytes.ts";
import { NO_BODY, type StreamBody } from "../http/response.ts";

/** The back end is read no further while this much waits for the client. */
const MAX_HELD = 32 * 1024;

/** The call that fills a body. */
export interface BodySource {
  pause(): void;
  resume(): void;
  cancel(): void;
}

type Next = IteratorResult<Buffer, undefined>;

/** A back end's body on its way to the client. The bytes that came before a failure are still delivered. */
export class ResponseBody implements StreamBody, AsyncIterator<Buffer> {
  readonly length: number | undefined;
  private readonly source: BodySource;
  private held: Bytes = "";
  private buffer = NO_BODY;
  private ending: "whole" | Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  constructor(length: number | undefined, source: BodySource) {
    this.length = length;
    this.source = source;
  }

  get chunks(): AsyncIterable<Buffer> {
    return { [Symbol.asyncIterator]: () => this };
  }

  push(bytes: Bytes): void {
    this.held += bytes;
    if (this.held.length >= MAX_HELD) this.source.pause();
    if (bytes !== "") this.wake?.();
  }

  end(ending: "whole" | Error): void {
    this.ending ??= ending;
    this.wake?.();
  }

  async next(): Promise<Next> {
    if (this.held === "" && !this.ending) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const { held, ending } = this;
    this.held = "";
    if (held.length >= MAX_HELD) this.source.resume();
    if (held !== "") return { done: false, value: this.chunkOf(held) };
    if (ending instanceof Error) throw ending;
    return { done: true, value: undefined };
  }

  /** Copies bytes into the buffer of the previous chunk, which has gone. New buffers would pile up between collections. */
  private chunkOf(bytes: Bytes): Buffer {
    if (bytes.length < MAX_HELD) return Buffer.from(bytes, "latin1");
    if (bytes.length > this.buffer.length) this.buffer = Buffer.allocUnsafeSlow(bytes.length + MAX_HELD);
    return this.buffer.subarray(0, this.buffer.write(bytes, "latin1"));
  }

  discard(): void {
    this.held = "";
    this.source.cancel();
  }
}
