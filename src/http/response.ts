import { closeSync } from "node:fs";
import type { Bytes } from "../base/bytes.ts";
import type { Transport } from "../base/transport/transport.ts";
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
  /** Returns whether the file is still the one that the head describes. If not, the last bytes are never sent. */
  isIntact?(): boolean;
  /** Identifies a whole file's content. Two bodies have the same version only if they have the same bytes. */
  readonly version?: string | undefined;
}

/** A body that is sent as it comes. A chunk is asked for when the one before it has gone, and may reuse its memory. */
export interface StreamBody {
  readonly chunks: AsyncIterable<Buffer>;
  /** The length, if it is known. A response to `HEAD` may have a length and no chunks. */
  readonly length?: number | undefined;
  /** Frees its source, and ends any wait for a chunk. It is called once, whether all, some or none of the chunks were read. */
  discard(): void;
}

/** The body of a 101 response: the back end's connection, which the client's is joined to. */
export interface Tunnel {
  readonly transport: Transport;
  /** How long both sides may be silent before the tunnel is closed. */
  readonly timeoutMs: number;
  discard(): void;
}

export type Body = Buffer | FileBody | StreamBody | Tunnel;

export const NO_BODY: Buffer = Buffer.alloc(0);

/** Returns a stream's chunks, held to its declared length. The client would take any excess for the next response. */
export function checkedChunks({ chunks, length }: StreamBody): AsyncIterable<Buffer> {
  return length === undefined ? chunks : exactly(chunks, length);
}

async function* exactly(chunks: AsyncIterable<Buffer>, length: number): AsyncGenerator<Buffer> {
  let left = length;
  for await (const chunk of chunks) {
    yield chunk.length > left ? chunk.subarray(0, left) : chunk;
    left -= Math.min(chunk.length, left);
  }
  if (left > 0) throw new Error("the body is shorter than its Content-Length");
}

export function endsAtHead(status: number): boolean {
  return status < 200 || status === 204 || status === 304;
}

function lengthOf(body: Body): number | undefined {
  if ("transport" in body) return undefined;
  return "parts" in body ? body.parts.reduce((total, part) => total + part.length, 0) : body.length;
}

/** A response, without the fields that depend on the time and the connection. One with a `Buffer` may be sent many times. */
export class Response {
  readonly status: number;
  /** The header fields, without those that frame the body or steer the connection. `Date` is added unless it is here. */
  readonly fields: readonly Field[];
  readonly body: Body;
  /** A back end's own reason phrase. */
  readonly reason: Bytes | undefined;
  /** The body's length, or undefined if only its end will tell. */
  readonly length: number | undefined;
  /** The status line and `fields` as text. It is made when the response is first sent. */
  private lines: Bytes = "";
  private hasDate = false;
  private holdsSource: boolean;
  private keepsBytes = true;
  private wire: Buffer = NO_BODY;
  private wireBody: Buffer = NO_BODY;
  private wireDate = "";
  private wireConnection = "";

  /** Makes a response. If its status allows no body, the body that is given is discarded at once. */
  constructor(status: number, fields: readonly Field[], body: Body = NO_BODY, reason?: Bytes) {
    this.reason = reason;
    this.status = status;
    this.fields = fields;
    this.body = body;
    this.holdsSource = !(body instanceof Uint8Array);
    if ((endsAtHead(status) || status === 205) && !("transport" in body)) {
      this.discard();
      this.body = NO_BODY;
    }
    this.length = lengthOf(this.body);
  }

  /** Returns one of `fields` by its lower-case name. Repeated lines are joined as a list. */
  field(name: string): Bytes | undefined {
    const values = this.fields.filter((field) => field[0].toLowerCase() === name).map((field) => field[1]);
    return values.length > 0 ? values.join(", ") : undefined;
  }

  /** Frees what the body is read from, once it has been sent or if it never will be. A second call does nothing. */
  discard(): void {
    if (!this.holdsSource) return;
    this.holdsSource = false;
    const { body } = this;
    if ("discard" in body) body.discard();
    else if ("parts" in body && body.descriptor !== undefined) closeSync(body.descriptor);
  }

  get wasSent(): boolean {
    return this.wire !== NO_BODY;
  }

  /** Returns the status line and headers. `connection` is zero or more whole header lines. */
  head(date: string, connection: string): Bytes {
    this.lines ||= this.formatLines();
    return this.hasDate
      ? `${this.lines}${connection}\r\n`
      : `${this.lines}Date: ${date}\r\n${connection}\r\n`;
  }

  private formatLines(): Bytes {
    const { status, length } = this;
    const lines = [`HTTP/1.1 ${status} ${this.reason ?? phrase(status)}`];
    for (const [name, value] of this.fields) {
      lines.push(`${name}: ${value}`);
      if (name.length === 4 && name.toLowerCase() === "date") this.hasDate = true;
    }
    if (!endsAtHead(status) && length !== undefined) lines.push(`Content-Length: ${length}`);
    lines.push("");
    // Unlike `+`, this makes one string rather than a tree of them, which each later use would walk.
    return lines.join("\r\n");
  }

  /** Sets whether `bytes` caches its buffer, which would keep the whole of Node's buffer pool that it was cut from. */
  keepBytes(keepsBytes: boolean): void {
    this.keepsBytes = keepsBytes;
    this.wire = NO_BODY;
    this.wireDate = "";
  }

  /** Returns the head, with `body` behind it if that is given. The buffer is reused for as long as it would be the same. */
  bytes(date: string, connection: string, body = NO_BODY): Buffer {
    if (date === this.wireDate && connection === this.wireConnection && body === this.wireBody)
      return this.wire;
    const head = this.head(date, connection);
    const wire = Buffer.allocUnsafe(head.length + body.length);
    wire.set(body, wire.write(head, "latin1"));
    if (this.keepsBytes) {
      this.wire = wire;
      this.wireDate = date;
      this.wireConnection = connection;
      this.wireBody = body;
    }
    return wire;
  }
}
