// Turns a stream's header block into a request. It goes through HTTP/1.1's checks, so that the two cannot disagree.
import type { Bytes } from "../../base/bytes.ts";
import { interpretFields, readFieldLine } from "../../http/fields.ts";
import { type Limits, maxFieldBytes } from "../../http/limits.ts";
import type { Authority, Request } from "../../http/request.ts";
import { malformedRequestLine, readRequestLine } from "../../http/request-line.ts";
import { HttpError } from "../../http/status.ts";

export interface HeaderBlock {
  /** Names and values alternate. The pseudo-headers, whose names begin with a colon, come first. */
  readonly raw: readonly Bytes[];
  readonly endsStream: boolean;
}

/** Fills the request in, as far as it can, and returns the size of its head. */
export function readHeaderBlock(
  request: Request,
  { raw, endsStream }: HeaderBlock,
  limits: Limits,
  earlierHost: Authority | undefined,
): number {
  let method = "";
  let path: Bytes | undefined;
  let authority: Bytes | undefined;
  let at = 0;
  for (; raw[at]?.startsWith(":"); at += 2) {
    if (raw[at] === ":method") method = raw[at + 1] as Bytes;
    else if (raw[at] === ":path") path = raw[at + 1];
    else if (raw[at] === ":authority") authority = raw[at + 1];
  }
  const start = `${method} ${path ?? authority}`;
  try {
    if (`${start} HTTP/2.0`.length > limits.limitRequestLine)
      throw new HttpError(414, "The request line is too long.");
    readRequestLine(request, `${start} HTTP/1.1`);
    if (path !== undefined && request.scheme !== undefined) throw malformedRequestLine();
    const size = readFields(request, fieldLines(raw, at, authority), limits);
    interpretFields(request, earlierHost);
    if (!endsStream && request.field("content-length") === undefined) request.bodyLength = "chunked";
    request.sourceSize = size + request.line.length;
    return request.sourceSize;
  } finally {
    request.version = "2.0";
    request.line &&= `${start} HTTP/2.0`;
  }
}

function fieldLines(raw: readonly Bytes[], from: number, authority: Bytes | undefined): Bytes[] {
  const lines = authority === undefined ? [] : [`host: ${authority}`];
  let cookies: Bytes | undefined;
  for (let at = from; at < raw.length; at += 2) {
    const name = raw[at] as Bytes;
    const value = raw[at + 1] as Bytes;
    // Browsers send each cookie as a field of its own, which compresses better (RFC 9113, 8.2.3).
    if (name === "cookie") cookies = cookies === undefined ? value : `${cookies}; ${value}`;
    else if (name !== "host" || value.toLowerCase() !== authority?.toLowerCase())
      lines.push(`${name}: ${value}`);
  }
  if (cookies !== undefined) lines.push(`cookie: ${cookies}`);
  return lines;
}

function readFields(request: Request, lines: readonly Bytes[], limits: Limits): number {
  if (limits.limitRequestFields > 0 && lines.length > limits.limitRequestFields)
    throw new HttpError(431, "There are too many headers.");
  let size = 0;
  for (const line of lines) {
    size += line.length;
    if (line.length > limits.limitRequestFieldSize || size > maxFieldBytes(limits))
      throw new HttpError(431, "The headers are too large.");
    readFieldLine(request, line);
  }
  return size;
}
