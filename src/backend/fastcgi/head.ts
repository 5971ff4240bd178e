// The header lines that begin a script's output, as RFC 3875 has them. No I/O.
import type { Bytes } from "../../base/bytes.ts";
import { isFieldLine, trimmed } from "../../http/fields.ts";
import type { Field } from "../../http/response.ts";
import { ProtocolError } from "./records.ts";

/** Sessions in cookies and long policies have made smaller limits a known source of 502s. */
const MAX_HEAD = 256 * 1024;

export interface ScriptHead {
  /** From `Status`, if there is one. */
  status: number | undefined;
  reason: Bytes | undefined;
  /** From `Content-Length`, if that is a number. */
  length: number | undefined;
  /** Without those that frame the body or steer the connection. */
  readonly fields: Field[];
}

export class HeadParser {
  readonly head: ScriptHead = { status: undefined, reason: undefined, length: undefined, fields: [] };
  private partial: Bytes = "";
  private size = 0;

  /** Once the head is whole, gives what follows it. Throws `ProtocolError`. */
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
    const colon = line.indexOf(":");
    const name = line.slice(0, colon);
    const value = trimmed(line, colon + 1);
    switch (name.toLowerCase()) {
      case "status": {
        const [, status, reason] = /^([2-5]\d\d)(?:[ \t]+(.*))?$/.exec(value) ?? [];
        if (!status) throw new ProtocolError(`sent the status ${JSON.stringify(value.slice(0, 60))}`);
        head.status = Number(status);
        head.reason = reason;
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
