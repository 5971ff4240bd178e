import type { Bytes } from "../base/bytes.ts";
import { phrase } from "./status.ts";

export type Field = readonly [name: string, value: Bytes];

/** A run of bytes in a file. */
export interface Span {
  readonly start: number;
  readonly length: number;
}

/** A body that is sent part by part. Spans are read from an open file, which whoever takes the body closes. */
export interface FileBody {
  readonly descriptor: number | undefined;
  readonly parts: readonly (Buffer | Span)[];
}

export const NO_BODY: Buffer = Buffer.alloc(0);

/** A response, less what depends on the moment and the connection. One may be sent many times. */
export class Response {
  readonly status: number;
  readonly body: Buffer | FileBody;
  readonly length: number;
  private readonly lines: Bytes;
  private wire: Buffer = NO_BODY;
  private wireBody: Buffer = NO_BODY;
  private wireDate = "";
  private wireConnection = "";

  constructor(status: number, fields: readonly Field[], body: Buffer | FileBody = NO_BODY) {
    this.status = status;
    this.body = body;
    this.length = "parts" in body ? body.parts.reduce((total, part) => total + part.length, 0) : body.length;
    let lines = `HTTP/1.1 ${status} ${phrase(status)}\r\n`;
    for (const [name, value] of fields) lines += `${name}: ${value}\r\n`;
    this.lines = status === 304 ? lines : `${lines}Content-Length: ${this.length}\r\n`;
  }

  /** The status line and headers. `connection` is zero or more whole header lines. */
  head(date: string, connection: string): Bytes {
    return `${this.lines}Date: ${date}\r\n${connection}\r\n`;
  }

  /** The head, with `body` behind it if that is given. The buffer is kept for as long as it would be the same. */
  bytes(date: string, connection: string, body = NO_BODY): Buffer {
    if (date !== this.wireDate || connection !== this.wireConnection || body !== this.wireBody) {
      const head = this.head(date, connection);
      this.wire = Buffer.allocUnsafe(head.length + body.length);
      this.wire.set(body, this.wire.write(head, "latin1"));
      this.wireDate = date;
      this.wireConnection = connection;
      this.wireBody = body;
    }
    return this.wire;
  }
}
