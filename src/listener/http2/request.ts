// Turns a stream's header block into a request. It goes through HTTP/1.1's checks, so that the two cannot disagree.
import type { Bytes } from "../../base/bytes.ts";
import { checkField, interpretFields, trimmed } from "../../http/fields.ts";
import { type Limits, maxFieldBytes } from "../../http/limits.ts";
import type { Authority, Request } from "../../http/request.ts";
import { malformedRequestLine, readRequestLine } from "../../http/request-line.ts";
import { HttpError } from "../../http/status.ts";

/**
 * Fills the request in, as far as it can before any `HttpError`. In `raw`, names and values alternate, and the
 * pseudo-headers, whose names begin with a colon, come first.
 */
export function readHeaderBlock(
  request: Request,
  raw: readonly Bytes[],
  endsStream: boolean,
  limits: Limits,
  earlierHost: Authority | undefined,
): void {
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
  const line = `${start} HTTP/2.0`;
  try {
    if (line.length > limits.limitRequestLine) throw new HttpError(414, "The request line is too long.");
    readRequestLine(request, `${start} HTTP/1.1`);
    if (path !== undefined && request.scheme !== undefined) throw malformedRequestLine();
    copyFields(request, raw, at, authority);
    request.sourceSize = line.length + checkFields(request, limits);
    interpretFields(request, earlierHost);
    if (!endsStream && request.field("content-length") === undefined) request.bodyLength = "chunked";
  } finally {
    request.version = "2.0";
    request.line &&= line;
  }
}

function copyFields(
  { fields }: Request,
  raw: readonly Bytes[],
  from: number,
  authority: Bytes | undefined,
): void {
  if (authority !== undefined) fields.push("host", authority);
  let cookies: Bytes | undefined;
  for (let at = from; at < raw.length; at += 2) {
    const name = raw[at] as Bytes;
    const value = trimmed(raw[at + 1] as Bytes, 0);
    // Browsers send each cookie as a field of its own, which compresses better (RFC 9113, 8.2.3).
    if (name === "cookie") cookies = cookies === undefined ? value : `${cookies}; ${value}`;
    else if (name !== "host" || value.toLowerCase() !== authority?.toLowerCase()) fields.push(name, value);
  }
  if (cookies !== undefined) fields.push("cookie", cookies);
}

/** Holds the fields to HTTP/1.1's limits and grammar, and returns the size that they would have as its lines. */
function checkFields({ fields }: Request, limits: Limits): number {
  if (limits.limitRequestFields > 0 && fields.length > 2 * limits.limitRequestFields)
    throw new HttpError(431, "There are too many headers.");
  let size = 0;
  for (let at = 0; at < fields.length; at += 2) {
    const name = fields[at] as Bytes;
    const value = fields[at + 1] as Bytes;
    const length = name.length + ": ".length + value.length;
    size += length;
    if (length > limits.limitRequestFieldSize || size > maxFieldBytes(limits))
      throw new HttpError(431, "The headers are too large.");
    checkField(name, value);
  }
  return size;
}
