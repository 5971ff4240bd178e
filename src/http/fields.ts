import type { Bytes } from "../base/bytes.ts";
import { parseAuthority } from "./authority.ts";
import { TOKEN } from "./grammar.ts";
import type { Authority, Request } from "./request.ts";
import type { Field } from "./response.ts";
import { HttpError } from "./status.ts";

const VALUE = String.raw`[\t -~\x80-\xff]*`;
const FIELD_LINE = new RegExp(`^${TOKEN}:${VALUE}$`);
const FIELD_NAME = new RegExp(`^${TOKEN}$`);
const FIELD_VALUE = new RegExp(`^${VALUE}$`);

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** Returns the line from `from` on, without blanks at its ends. `String.trim` would also take 0xa0, which ends many UTF-8 characters. */
export function trimmed(line: Bytes, from: number): Bytes {
  let start = from;
  let end = line.length;
  while (start < end && isBlank(line.charCodeAt(start))) start++;
  while (end > start && isBlank(line.charCodeAt(end - 1))) end--;
  return line.slice(start, end);
}

export function tokens(list: Bytes): string[] {
  if (!list.includes(",")) return [list.toLowerCase()];
  return list.split(",").map((token) => trimmed(token, 0).toLowerCase());
}

export function isFieldLine(line: Bytes): boolean {
  return FIELD_LINE.test(line);
}

export function checkFieldLine(line: Bytes): void {
  if (!isFieldLine(line)) throw new HttpError(400, "A header line is malformed.");
}

export function checkField(name: Bytes, value: Bytes): void {
  if (!FIELD_NAME.test(name) || !FIELD_VALUE.test(value))
    throw new HttpError(400, "A header line is malformed.");
}

/** Returns the name and the value of a header line that is known to be well formed. */
export function splitFieldLine(line: Bytes): Field {
  const colon = line.indexOf(":");
  return [line.slice(0, colon), trimmed(line, colon + 1)];
}

export function readFieldLine(request: Request, line: Bytes): void {
  checkFieldLine(line);
  const [name, value] = splitFieldLine(line);
  request.names.push(name);
  request.fields.push(name.toLowerCase(), value);
}

/** Reads the headers that steer the protocol, once the head is whole. */
export function interpretFields(request: Request, earlierHost: Authority | undefined): void {
  const { fields } = request;
  let host: Bytes | undefined;
  let length: number | undefined;
  let isEncoded = false;
  for (let at = 0; at < fields.length; at += 2) {
    const value = fields[at + 1] as Bytes;
    switch (fields[at]) {
      case "host":
        if (host !== undefined) throw new HttpError(400, "There is more than one Host header.");
        host = value;
        break;
      case "connection":
        readConnection(request, value);
        break;
      case "content-length":
        length = contentLength(value, length);
        break;
      case "transfer-encoding":
        isEncoded = true;
        break;
      case "expect":
        readExpect(request, value);
        break;
      case "range":
      case "if-match":
      case "if-none-match":
      case "if-modified-since":
      case "if-unmodified-since":
        request.isConditional = true;
    }
  }
  readHost(request, host, earlierHost);
  request.bodyLength = isEncoded ? chunked(request, length) : (length ?? 0);
  request.bodySize = length ?? 0;
}

/** Sets `request.host`. A `Host` that repeats the earlier one gives the same object, so that its match can be reused. */
function readHost(request: Request, host: Bytes | undefined, earlier: Authority | undefined): void {
  if (host === undefined && request.version === "1.1")
    throw new HttpError(400, "HTTP/1.1 needs a Host header.");
  if (!host) return;
  request.host = host === earlier?.text ? earlier : parseAuthority(host);
  if (!request.host) throw new HttpError(400, "The Host header is malformed.");
}

function readConnection(request: Request, value: Bytes): void {
  const options = tokens(value);
  request.saysClose ||= options.includes("close");
  request.saysKeepAlive ||= options.includes("keep-alive");
}

function readExpect(request: Request, value: Bytes): void {
  if (request.version !== "1.1" || value === "") return;
  if (value.toLowerCase() !== "100-continue") throw new HttpError(417, "Only 100-continue can be expected.");
  request.expectsContinue = true;
}

export function contentLength(value: Bytes, earlier: number | undefined): number {
  if (!/^\d+$/.test(value)) throw new HttpError(400, "Content-Length is not a number.");
  const length = Number(value);
  if (earlier !== undefined && earlier !== length)
    throw new HttpError(400, "The Content-Length headers disagree.");
  return length;
}

/** Checks `Transfer-Encoding`, and refuses any framing that two parties might read differently (RFC 9112, 6.3). */
function chunked(request: Request, length: number | undefined): "chunked" {
  if (length !== undefined) throw new HttpError(400, "Content-Length stands beside Transfer-Encoding.");
  if (request.version !== "1.1") throw new HttpError(400, "HTTP/1.0 has no Transfer-Encoding.");
  const codings = tokens(request.field("transfer-encoding") ?? "");
  if (codings.indexOf("chunked") !== codings.length - 1) {
    throw new HttpError(400, "Transfer-Encoding must end with chunked, once.");
  }
  if (codings.length > 1) throw new HttpError(501, "The only transfer coding here is chunked.");
  return "chunked";
}
