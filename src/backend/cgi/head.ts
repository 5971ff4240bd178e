// This file parses the header lines that begin a script's output (RFC 3875, section 6.3). It does no I/O.
import type { Bytes } from "../../base/bytes.ts";
import { isFieldLine, splitFieldLine } from "../../http/fields.ts";
import type { Field } from "../../http/response.ts";
import { phrase } from "../../http/status.ts";

/** The limit is high because sessions in cookies and long security policies make large heads. */
const MAX_HEAD = 256 * 1024;

/** A script or its server broke the protocol. The message continues a sentence that starts with their name. */
export class ProtocolError extends Error {}

export interface ScriptHead {
  /** The status and the reason come from the `Status` header, if there is one. */
  status: number | undefined;
  reason: Bytes | undefined;
  /** The length comes from `Content-Length`, if that is a number. */
  length: number | undefined;
  /** These are the other fields, except the hop-by-hop ones. */
  readonly fields: Field[];
}

export class HeadParser {
  readonly head: ScriptHead = { status: undefined, reason: undefined, length: undefined, fields: [] };
  private partial: Bytes = "";
  private size = 0;

  /** Returns the start of the body once the head is whole, and undefined until then. Throws `ProtocolError`. */
  feed(bytes: Bytes): Bytes | undefined {
    for (let start = 0; ; ) {
      const end = bytes.indexOf("\n", start);
      this.size += (end < 0 ? bytes.length : end + 1) - start;
      if (this.size > MAX_HEAD) throw new ProtocolError(`sent more than ${MAX_HEAD} bytes of headers`);
      if (end < 0) {
        this.partial += bytes.slice(start);
        return undefined;
      }
      const line = this.partial + bytes.slice(start, end);
      this.partial = "";
      start = end + 1;
      if (line === "" || line === "\r") return bytes.slice(start);
      this.readLine(line.endsWith("\r") ? line.slice(0, -1) : line);
    }
  }

  private readLine(line: Bytes): void {
    if (!isFieldLine(line))
      throw new ProtocolError(`sent a malformed header line: ${JSON.stringify(line.slice(0, 60))}`);
    const { head } = this;
    const [name, value] = splitFieldLine(line);
    switch (name.toLowerCase()) {
      case "status": {
        const [, status, reason] = /^([2-5]\d\d)(?:[ \t]+(.*))?$/.exec(value) ?? [];
        if (!status) throw new ProtocolError(`sent the status ${JSON.stringify(value.slice(0, 60))}`);
        head.status = Number(status);
        head.reason = reason ?? phrase(head.status);
        break;
      }
      case "content-length":
        head.length = /^\d{1,15}$/.test(value) ? Number(value) : undefined;
        break;
      case "connection":
      case "keep-alive":
      case "transfer-encoding":
        break;
      default:
        head.fields.push([name, value]);
    }
  }
}
