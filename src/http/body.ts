import type { Bytes } from "../base/bytes.ts";
import { checkFieldLine } from "./fields.ts";
import { type InputBuffer, TOO_LONG } from "./input.ts";
import { MAX_HEAD_SIZE } from "./limits.ts";
import { HttpError } from "./status.ts";

const CHUNK_LINE = /^([\da-fA-F]{1,16})([ \t]*;[\t -~\x80-\xff]*)?$/;
/** Some back ends pad a chunk's size to a fixed width, with zeros before it or blanks after it. */
const PADDED_CHUNK_LINE = /^0{0,32}([\da-fA-F]{1,16})[ \t]*(;[\t -~\x80-\xff]*)?$/;

const CRLF = Buffer.from("\r\n");
export const LAST_CHUNK: Buffer = Buffer.from("0\r\n\r\n");

/** Frames content as one chunk. It must not be empty, since an empty chunk ends the body. */
export function chunkOf(content: Buffer): Buffer[] {
  return [Buffer.from(`${content.length.toString(16)}\r\n`), content, CRLF];
}

function malformedChunk(): HttpError {
  return new HttpError(400, "A chunk is malformed.");
}

export class BodyTooLarge extends HttpError {
  constructor() {
    super(413, "The request's body is too large.");
  }
}

/** Takes a request's or a response's body out of its framing. */
export class BodyReader {
  /** The body's declared length, or the total of its chunks so far. */
  size = 0;
  private readonly maxLineLength: number;
  private readonly isResponse: boolean;
  private next: "size" | "chunk end" | "trailer" | "nothing";
  private left: number;
  private overhead = 0;

  /** An infinite `length` stands for a body that ends with its connection. */
  constructor(length: number | "chunked", maxLineLength: number, isResponse = false) {
    this.isResponse = isResponse;
    this.maxLineLength = maxLineLength;
    this.next = length === "chunked" ? "size" : "nothing";
    this.left = this.size = length === "chunked" ? 0 : length;
  }

  get hasEnded(): boolean {
    return this.left === 0 && this.next === "nothing";
  }

  /** Returns as much of the content as has come. It throws if `size` passes `limit`. */
  read(input: InputBuffer, limit = Number.POSITIVE_INFINITY): Bytes {
    for (let content = ""; ; ) {
      if (this.size > limit) throw new BodyTooLarge();
      const bytes = input.take(this.left);
      content += bytes;
      this.left -= bytes.length;
      if (this.left > 0 || this.next === "nothing") return content;
      const line = input.line(this.next === "chunk end" ? 0 : this.maxLineLength);
      if (line === undefined) return content;
      // Parsers disagree about a bare LF among chunks and trailers, and that is how requests are smuggled.
      if (line !== TOO_LONG && !input.endedWithCrlf) throw malformedChunk();
      if (this.next === "trailer") this.readTrailer(line);
      else if (line === TOO_LONG) throw malformedChunk();
      else if (this.next === "size") this.readSize(line);
      else this.next = "size";
    }
  }

  private readSize(line: string): void {
    const [, digits, extension = ""] = (this.isResponse ? PADDED_CHUNK_LINE : CHUNK_LINE).exec(line) ?? [];
    if (!digits) throw malformedChunk();
    // A back end's stream may have any number of chunks, each with an extension.
    if (!this.isResponse) this.overhead += extension.length;
    if (this.overhead > MAX_HEAD_SIZE) throw new HttpError(413, "The chunk extensions are too large.");
    this.left = Number.parseInt(digits, 16);
    this.size += this.left;
    this.next = this.left > 0 ? "chunk end" : "trailer";
  }

  private readTrailer(line: string | typeof TOO_LONG): void {
    if (line === TOO_LONG || this.overhead + line.length > MAX_HEAD_SIZE) {
      throw new HttpError(431, "The trailers are too large.");
    }
    this.overhead += line.length;
    if (line === "") this.next = "nothing";
    else if (!this.isResponse) checkFieldLine(line);
  }
}
