import { checkFieldLine } from "./fields.ts";
import { type Input, TOO_LONG } from "./input.ts";
import { FIELDS_TOGETHER, type Limits } from "./limits.ts";
import type { Request } from "./request.ts";
import { HttpError } from "./status.ts";

const CHUNK_LINE = /^([\da-fA-F]{1,16})(?:[ \t]*;[\t -~\x80-\xff]*)?$/;

function malformedChunk(): HttpError {
  return new HttpError(400, "A chunk is malformed.");
}

export class BodyTooLarge extends HttpError {
  constructor() {
    super(413, "The request's body is too large.");
  }
}

function checkBodyLength(length: number, { limitRequestBody }: Limits): void {
  if (length > (limitRequestBody || Number.MAX_SAFE_INTEGER)) throw new BodyTooLarge();
}

/** Reads a request's body and drops it, so that the connection stays in step. */
export class BodySkipper {
  private readonly request: Request;
  private readonly limits: Limits;
  private next: "size" | "chunk end" | "trailer" | "nothing";
  private toSkip = 0;
  private overhead = 0;

  constructor(request: Request, limits: Limits) {
    this.request = request;
    this.limits = limits;
    this.next = request.bodyLength === "chunked" ? "size" : "nothing";
    this.toSkip = request.bodySize;
    checkBodyLength(request.bodySize, limits);
  }

  /** Returns whether the body has ended. */
  skip(input: Input): boolean {
    for (;;) {
      this.toSkip -= input.skip(this.toSkip);
      if (this.toSkip > 0) return false;
      if (this.next === "nothing") return true;
      const line = input.line(this.next === "chunk end" ? 0 : this.limits.limitRequestFieldSize);
      if (line === undefined) return false;
      // Parsers disagree about a bare LF among chunks and trailers, and that is how requests are smuggled.
      if (line !== TOO_LONG && !input.endedWithCrlf) throw malformedChunk();
      if (this.next === "trailer") this.readTrailer(line);
      else if (line === TOO_LONG) throw malformedChunk();
      else if (this.next === "size") this.readSize(line);
      else this.next = "size";
    }
  }

  private announce(length: number): void {
    this.toSkip = length;
    this.request.bodySize += length;
    checkBodyLength(this.request.bodySize, this.limits);
  }

  private readSize(line: string): void {
    const digits = CHUNK_LINE.exec(line)?.[1];
    if (!digits) throw malformedChunk();
    this.overhead += line.length - digits.length;
    if (this.overhead > FIELDS_TOGETHER) throw new HttpError(413, "The chunk extensions are too large.");
    this.announce(Number.parseInt(digits, 16));
    this.next = this.toSkip > 0 ? "chunk end" : "trailer";
  }

  private readTrailer(line: string | typeof TOO_LONG): void {
    if (line === TOO_LONG || this.overhead + line.length > FIELDS_TOGETHER) {
      throw new HttpError(431, "The trailers are too large.");
    }
    this.overhead += line.length;
    if (line === "") this.next = "nothing";
    else checkFieldLine(line);
  }
}
