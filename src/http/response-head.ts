import type { Bytes } from "../base/bytes.ts";
import { checkFieldLine, contentLength, isFieldLine, splitFieldLine, tokens, trimmed } from "./fields.ts";
import { HOP_BY_HOP } from "./hop-by-hop.ts";
import { type InputBuffer, TOO_LONG } from "./input.ts";
import { MAX_HEAD_SIZE } from "./limits.ts";
import { endsAtHead, type Field } from "./response.ts";
import { HttpError } from "./status.ts";

/** Any version is read, because uWSGI repeats the one that the client used, which may be 2.0. */
const STATUS_LINE = /^HTTP\/\d\.\d [1-9]\d\d(?: [\t -~\x80-\xff]*)?$/;
const FOLDED_LINE = /^[\t ][\t -~\x80-\xff]*$/;
const PADDED_NAME = /^([^\t :]+)[\t ]+:/;
/** The fields that frame the body or concern this hop alone. Any other is passed on without a further look. */
const OWN_NAME = new RegExp(`^(?:content-length|proxy-authenticate|${[...HOP_BY_HOP].join("|")})$`, "i");
const STATUS_LINE_STARTS = new Set([..."H\r\n"].map((character) => character.charCodeAt(0)));

function malformed(message: string): HttpError {
  return new HttpError(502, message);
}

/** The head of a back end's response, read with no I/O. Call `read` until it gives true. It may throw an `HttpError`. */
export class ResponseHead {
  status = 0;
  reason: Bytes = "";
  /** The header fields, without those that frame the body or steer the connection. */
  fields: Field[] = [];
  /** What `Content-Length` says, whether or not a body follows. */
  length: number | undefined = undefined;
  isChunked = false;
  /** Whether the connection may carry another request, and how long the back end says that it will wait for one. */
  isPersistent = false;
  keepAliveSeconds: number | undefined = undefined;
  private room = MAX_HEAD_SIZE;

  read(input: InputBuffer): boolean {
    for (;;) {
      // A reply in another protocol may never hold a line end, so it has to be recognised by its first byte.
      const first = this.status === 0 ? input.peek() : undefined;
      if (first !== undefined && !STATUS_LINE_STARTS.has(first)) throw malformed("It has no status line.");
      const line = input.line(this.room);
      if (line === undefined) return false;
      if (line === TOO_LONG) throw malformed("The headers are too large.");
      this.room -= line.length + 1;
      if (this.status === 0) this.readStatus(line);
      else if (line === "") break;
      else if (isFieldLine(line)) this.fields.push(splitFieldLine(line));
      else this.repairField(line);
    }
    this.interpret();
    return true;
  }

  /** Returns the body's framing. An infinite length stands for a body that ends with its connection. */
  bodyLength(method: string): number | "chunked" {
    if (method === "HEAD" || endsAtHead(this.status)) return 0;
    return this.isChunked ? "chunked" : (this.length ?? Number.POSITIVE_INFINITY);
  }

  private readStatus(line: Bytes): void {
    // Some servers end a body with a line end that they do not count.
    if (line === "") return;
    if (!STATUS_LINE.test(line)) throw malformed("It has no status line.");
    this.status = Number(line.slice(9, 12));
    this.reason = line.slice(13);
    this.isPersistent = line[5] === "1" && line[7] !== "0";
  }

  /** A proxy unfolds a folded line, and removes blanks before the colon (RFC 9112, sections 5.2 and 5.1). */
  private repairField(line: Bytes): void {
    const last = FOLDED_LINE.test(line) && this.fields.pop();
    if (last) {
      this.fields.push([last[0], trimmed(`${last[1]} ${trimmed(line, 0)}`, 0)]);
      return;
    }
    const repaired = line.replace(PADDED_NAME, "$1:");
    checkFieldLine(repaired);
    this.fields.push(splitFieldLine(repaired));
  }

  private interpret(): void {
    const isCurrent = this.isPersistent;
    const kept: Field[] = [];
    let options: string[] | undefined;
    for (const field of this.fields) {
      if (!OWN_NAME.test(field[0])) {
        kept.push(field);
        continue;
      }
      const value = field[1];
      switch (field[0].toLowerCase()) {
        case "content-length":
          this.length = contentLength(value, this.length);
          break;
        case "transfer-encoding":
          if (this.isChunked || value.toLowerCase() !== "chunked")
            throw malformed("The only transfer coding here is chunked.");
          this.isChunked = true;
          break;
        case "connection":
          options = options ? [...options, ...tokens(value)] : tokens(value);
          break;
        case "keep-alive":
          this.keepAliveSeconds = timeoutIn(value);
          break;
        case "upgrade":
          // A 426 must say which protocol it asks for (RFC 9110, section 15.5.22).
          if (this.status === 101 || this.status === 426) kept.push(field);
      }
    }
    this.fields = kept;
    if (options) this.obey(options);
    if (this.length !== undefined && !Number.isSafeInteger(this.length))
      throw malformed("Content-Length is too large.");
    // A 204 that declares a body may yet send it, and that would be taken for the next response.
    if (this.status === 204 && (this.length || this.isChunked)) this.isPersistent = false;
    if (!this.isChunked) return;
    // With both `Content-Length` and chunks, the chunks win, but the connection is not reused (RFC 9112, section 6.3).
    if (this.length !== undefined || !isCurrent) this.isPersistent = false;
    this.length = undefined;
  }

  /** Acts on the options in `Connection`, which also name the fields that are for this hop alone. */
  private obey(options: readonly string[]): void {
    this.isPersistent = !options.includes("close") && (this.isPersistent || options.includes("keep-alive"));
    if (options.some((option) => option !== "keep-alive" && option !== "close" && option !== "upgrade"))
      this.fields = this.fields.filter(
        ([name]) => name.toLowerCase() === "upgrade" || !options.includes(name.toLowerCase()),
      );
  }
}

function timeoutIn(keepAlive: Bytes): number | undefined {
  const seconds = /(?:^|[ ,])timeout=(\d+)/i.exec(keepAlive)?.[1];
  return seconds === undefined ? undefined : Number(seconds);
}
