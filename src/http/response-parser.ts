import type { Bytes } from "../base/bytes.ts";
import { BodyReader } from "./body.ts";
import { InputBuffer } from "./input.ts";
import { MAX_HEAD_SIZE } from "./limits.ts";
import { ResponseHead } from "./response-head.ts";
import { HttpError } from "./status.ts";

/** The limit does not count `102 Processing`, which a back end sends for as long as its work lasts. */
const MAX_INTERIM_RESPONSES = 100;

/**
 * Bytes in, one response out, with no I/O. Call `readHead` until it gives true, then `readBody` until `hasEnded`.
 * Either may throw an `HttpError`.
 */
export class ResponseParser {
  head = new ResponseHead();
  /** Whether a `100 Continue` has come. Other interim responses are dropped. */
  mayContinue = false;
  private readonly method: string;
  private readonly input = new InputBuffer();
  private body: BodyReader | undefined = undefined;
  private interimResponses = 0;

  constructor(method: string) {
    this.method = method;
  }

  push(bytes: Bytes): void {
    this.input.push(bytes);
  }

  get hasBegun(): boolean {
    return this.input.uncounted > 0;
  }

  get hasHead(): boolean {
    return this.body !== undefined;
  }

  get hasEnded(): boolean {
    return this.body?.hasEnded ?? false;
  }

  get endsWithConnection(): boolean {
    return this.body?.size === Number.POSITIVE_INFINITY;
  }

  readHead(): boolean {
    while (!this.body && this.head.read(this.input)) {
      const { status } = this.head;
      if (status >= 200 || status === 101) {
        this.body = new BodyReader(this.head.bodyLength(this.method), MAX_HEAD_SIZE, true);
      } else {
        if (status !== 102 && ++this.interimResponses > MAX_INTERIM_RESPONSES)
          throw new HttpError(502, "It has too many 1xx responses.");
        this.mayContinue ||= status === 100;
        this.head = new ResponseHead();
      }
    }
    return this.hasHead;
  }

  /** Returns as much of the body as has come. */
  readBody(): Bytes {
    return this.body?.read(this.input) ?? "";
  }

  /** Returns what has come after the response. */
  takeRest(): Bytes {
    return this.input.take(Number.POSITIVE_INFINITY);
  }
}
