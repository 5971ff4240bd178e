import type { Bytes } from "../../base/bytes.ts";
import { BodyReader } from "../../http/body.ts";
import { InputBuffer, TOO_LONG } from "../../http/input.ts";
import { ProtocolError } from "./head.ts";

const MAX_LINE = 64 * 1024;

/**
 * Turns the HTTP response of an `nph-` script into an ordinary script's output (RFC 3875, section 5). Apache passes the
 * bytes on unread, which works neither over HTTP/2 nor on a connection that is kept alive.
 */
export class NphDecoder {
  private readonly input = new InputBuffer();
  private hasStatus = false;
  private isChunked = false;
  private body: BodyReader | undefined = undefined;

  /** Returns as much of the output as can be told so far. Throws `ProtocolError`. */
  feed(bytes: Bytes): Bytes {
    if (this.body?.hasEnded) return "";
    this.input.push(bytes);
    let head = "";
    while (!this.body) {
      const line = this.input.line(MAX_LINE);
      if (line === undefined) return head;
      if (line === TOO_LONG) throw new ProtocolError(`sent a header line of more than ${MAX_LINE} bytes`);
      head += `${this.hasStatus ? this.readField(line) : this.readStatus(line)}\n`;
    }
    try {
      return head + this.body.read(this.input);
    } catch {
      throw new ProtocolError("sent a malformed chunk");
    }
  }

  private readStatus(line: Bytes): Bytes {
    const [, status] = /^HTTP\/\d(?:\.\d)? +(.*)/s.exec(line) ?? [];
    if (!status)
      throw new ProtocolError(
        'sent no status line. Its name begins with nph-, so it must first print one, such as "HTTP/1.0 200 OK"',
      );
    this.hasStatus = true;
    return `Status: ${status}`;
  }

  private readField(line: Bytes): Bytes {
    if (/^transfer-encoding:.*chunked/i.test(line)) this.isChunked = true;
    if (line === "")
      this.body = new BodyReader(this.isChunked ? "chunked" : Number.POSITIVE_INFINITY, MAX_LINE, true);
    return line;
  }
}
