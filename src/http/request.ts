import type { Bytes } from "../base/bytes.ts";

/** `NAME[:PORT]`, from a `Host` header or an absolute URI. */
export interface Authority {
  readonly name: string;
  readonly port: number | undefined;
  /** The text that the client sent, if this came from a request. */
  readonly text?: Bytes;
}

export type Version = "0.9" | "1.0" | "1.1" | "2.0";

export class Request {
  /** The request line, as sent. */
  line: Bytes = "";
  method = "";
  version: Version = "1.1";
  /** The scheme of an absolute target, in lower case. */
  scheme: string | undefined = undefined;
  /** The authority of an `http://` target. */
  authority: Authority | undefined = undefined;
  /** The target's path, still encoded; or `*`. */
  path: Bytes = "";
  /** The query with its question mark, or nothing. */
  query: Bytes = "";
  /** The `Host` header, unless it is absent or empty. */
  host: Authority | undefined = undefined;
  /** The headers, with lower-case names and values alternating. */
  readonly fields: Bytes[] = [];
  /** The headers' names as an HTTP/1 client sent them. One that `replaceField` adds has none here. */
  readonly names: Bytes[] = [];
  /** The length of the input that the request's strings were sliced from. Keeping one of them keeps all of it in memory. */
  sourceSize = 0;

  bodyLength: number | "chunked" = 0;
  /** The body's declared length, or the total of its chunks so far. */
  bodySize = 0;
  expectsContinue = false;
  /** Whether `Connection` holds `close`, or `keep-alive`. */
  saysClose = false;
  saysKeepAlive = false;
  /** Whether there is a `Range` or an `If-…` header. */
  isConditional = false;

  /** Returns a header by its lower-case name. Repeated lines are joined as a list. */
  field(name: string, separator = ", "): Bytes | undefined {
    let joined: Bytes | undefined;
    for (let at = 0; at < this.fields.length; at += 2) {
      if (this.fields[at] !== name) continue;
      const value = this.fields[at + 1];
      joined = joined === undefined ? value : `${joined}${separator}${value}`;
    }
    return joined;
  }

  /** Returns the name at an index of `fields` as the client wrote it. HTTP/2's lower-case names get the usual capitals. */
  spelling(at: number): Bytes {
    if (this.version === "2.0")
      return (this.fields[at] as Bytes).replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
    return this.names[at / 2] ?? (this.fields[at] as Bytes);
  }

  /** Replaces all of a header's lines by one, or removes them if `value` is undefined. */
  replaceField(name: string, value: Bytes | undefined): void {
    for (let at = this.fields.length - 2; at >= 0; at -= 2) {
      if (this.fields[at] !== name) continue;
      this.fields.splice(at, 2);
      this.names.splice(at / 2, 1);
    }
    if (value !== undefined) this.fields.push(name, value);
  }
}
