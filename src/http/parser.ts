import type { Bytes } from "../base/bytes.ts";
import { BodyReader } from "./body.ts";
import { interpretFields, readFieldLine } from "./fields.ts";
import { InputBuffer, TOO_LONG } from "./input.ts";
import { type Limits, maxFieldBytes } from "./limits.ts";
import { type Authority, Request } from "./request.ts";
import { malformedRequestLine, readRequestLine } from "./request-line.ts";
import { HttpError } from "./status.ts";

const MAX_EMPTY_LINES = 100;

/** The `Host` of the last request on any connection, which a new connection is likely to repeat. */
let latestHost: Authority | undefined;

/**
 * Bytes in, requests out, with no I/O. Call `readHead` until it gives a request, then `readBody`
 * until `isInBody` is false. Either may throw an `HttpError`, after which the stream cannot be trusted.
 */
export class Parser {
  /** The head that is being read, from its request line on. After an error, as far as it got. */
  partial: Request | undefined = undefined;
  private readonly input = new InputBuffer();
  private body: BodyReader | undefined = undefined;
  private host: Authority | undefined = undefined;
  private emptyLines = 0;
  private fieldBytes = 0;

  push(bytes: Bytes): void {
    this.input.push(bytes);
  }

  /** Whether any of the next request has come. Empty lines before it do not count. */
  get hasBegun(): boolean {
    return this.partial !== undefined || !this.input.isEmpty;
  }

  /** How many bytes have come that have not been looked at. */
  get buffered(): number {
    return this.input.unscanned;
  }

  /** How many bytes have come since `takeCount`. */
  get count(): number {
    return this.input.uncounted;
  }

  /** Returns how many bytes have been parsed since the last call. */
  takeCount(): number {
    return this.input.takeCount();
  }

  readHead(limits: Limits): Request | undefined {
    const { size } = this.input;
    const request = this.partial ?? this.readStart(limits);
    if (!request) return undefined;
    request.sourceSize += size;
    if (request.version !== "0.9" && !this.readFields(request, limits)) return undefined;
    interpretFields(request, this.host ?? latestHost);
    this.host = request.host;
    latestHost = request.host;
    this.partial = undefined;
    this.emptyLines = 0;
    this.fieldBytes = 0;
    return request;
  }

  get isInBody(): boolean {
    return this.body !== undefined;
  }

  /** Returns as much of the body as has come. `limit` is the most that it may have, or 0 for no limit. */
  readBody(request: Request, limits: Limits, limit: number): Bytes {
    this.body ??= new BodyReader(request.bodyLength, limits.limitRequestFieldSize);
    const { body } = this;
    try {
      return body.read(this.input, limit || Number.MAX_SAFE_INTEGER);
    } finally {
      request.bodySize = body.size;
      if (body.hasEnded) this.body = undefined;
    }
  }

  /** Returns what has come after the request, for the protocol that follows an upgrade. */
  takeRest(): Bytes {
    return this.input.take(Number.POSITIVE_INFINITY);
  }

  private readStart(limits: Limits): Request | undefined {
    for (;;) {
      // A TLS handshake may never hold a line end, so it has to be recognised by its first byte.
      if (this.input.peek() === 0x16) throw new HttpError(400, "This port speaks plain HTTP, not HTTPS.");
      const line = this.input.line(limits.limitRequestLine);
      if (line === undefined) return undefined;
      if (line === TOO_LONG) throw new HttpError(414, "The request line is too long.");
      if (line !== "") {
        this.partial = new Request();
        readRequestLine(this.partial, line);
        return this.partial;
      }
      if (++this.emptyLines > MAX_EMPTY_LINES) throw malformedRequestLine();
    }
  }

  private readFields(request: Request, limits: Limits): boolean {
    for (;;) {
      const line = this.input.line(
        Math.min(limits.limitRequestFieldSize, maxFieldBytes(limits) - this.fieldBytes),
      );
      if (line === undefined) return false;
      if (line === TOO_LONG) throw new HttpError(431, "The headers are too large.");
      if (line === "") return true;
      if (limits.limitRequestFields > 0 && request.fields.length >= 2 * limits.limitRequestFields) {
        throw new HttpError(431, "There are too many headers.");
      }
      this.fieldBytes += line.length;
      readFieldLine(request, line);
    }
  }
}
