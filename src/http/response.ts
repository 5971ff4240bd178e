import { closeSync } from "node:fs";
import type { Bytes } from "../base/bytes.ts";
import { phrase } from "./status.ts";

export type Field = readonly [name: string, value: Bytes];

/** A run of bytes in a file. */
export interface Span {
  readonly start: number;
  readonly length: number;
}

/** A body that is sent part by part. Spans are read from an open file, which `Response.discard` closes. */
export interface FileBody {
  readonly descriptor: number | undefined;
  readonly parts: readonly (Buffer | Span)[];
  /** Whether the file is still the one that the head describes. If not, the last bytes are never sent. */
  isIntact?(): boolean;
}

/** A body whose length is known only at its end. A chunk is asked for when the one before it has gone. */
export interface StreamBody {
  readonly chunks: AsyncIterable<Buffer>;
  /** Frees its source. It is called once, whether all, some or none of the chunks were read. */
  discard(): void;
}

export type Body = Buffer | FileBody | StreamBody;

export const NO_BODY: Buffer = Buffer.alloc(0);

function lengthOf(body: Body): number | undefined {
  if ("chunks" in body) return undefined;
  return "parts" in body ? body.parts.reduce((total, part) => total + part.length, 0) : body.length;
}

/** A response, less what depends on the moment and the connection. One with a `Buffer` may be sent many times. */
export class Response {
  readonly status: number;
  /** Without `Date`, and those that frame the body or steer the connection. */
  readonly fields: readonly Field[];
  readonly body: Body;
  /** Undefined for a `StreamBody`. */
  readonly length: number | undefined;
  private readonly lines: Bytes;
  private holdsSource: boolean;
  private wire: Buffer = NO_BODY;
  private wireBody: Buffer = NO_BODY;
  private wireDate = "";
  private wireConnection = "";

  /** A status that may have no body loses the one that it is given. */
  constructor(status: number, fields: readonly Field[], body: Body = NO_BODY) {
    this.status = status;
    this.fields = fields;
    this.body = body;
    this.holdsSource = !(body instanceof Uint8Array);
    const endsAtHead = status < 200 || status === 204 || status === 304;
    if (endsAtHead || status === 205) {
      this.discard();
      this.body = NO_BODY;
    }
    this.length = lengthOf(this.body);
    let lines = `HTTP/1.1 ${status} ${phrase(status)}\r\n`;
    for (const [name, value] of fields) lines += `${name}: ${value}\r\n`;
    this.lines =
      endsAtHead || this.length === undefined ? lines : `${lines}Content-Length: ${this.length}\r\n`;
  }

  /** One of `fields` by its lower-case name. Repeated lines are joined as a list. */
  field(name: string): Bytes | undefined {
    const values = this.fields.filter((field) => field[0].toLowerCase() === name).map((field) => field[1]);
    return values.length > 0 ? values.join(", ") : undefined;
  }

  /** Frees what the body is read from, once it has been sent or if it never will be. A second call does nothing. */
  discard(): void {
    if (!this.holdsSource) return;
    this.holdsSource = false;
    const { body } = this;
    if ("chunks" in body) body.discard();
    else if ("parts" in body && body.descriptor !== undefined) closeSync(body.descriptor);
  }

  get wasSent(): boolean {
    return this.wire !== NO_BODY;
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
