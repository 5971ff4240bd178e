// The handler `send-as-is`, for a file that begins with its own headers, as a CGI script's output does.
import { HeadParser, ProtocolError, type ScriptHead } from "../../backend/cgi/head.ts";
import { type Bytes, toText } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import { parseDate } from "../../http/dates.ts";
import type { Field, StreamBody } from "../../http/response.ts";
import { isRedirect } from "../../http/status.ts";
import { contentOf, type LargeFile, type Opened, release } from "../content.ts";
import type { DiskEntry } from "../disk/entry.ts";
import { fieldValue } from "../headers/actions.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { HandlerResult } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { localTarget } from "../request/subrequests.ts";
import { splitFields } from "./cgi/exchange.ts";

const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

export function asIsReply(request: InternalRequest, entry: DiskEntry): Eventually<HandlerResult> {
  const file = request.inputs.open(entry, request.filename ?? "");
  if (file instanceof Refusal) return file;
  return "bytes" in file ? respond(request, file, file.bytes) : respondWithLarge(request, file);
}

async function respondWithLarge(request: InternalRequest, file: LargeFile): Promise<HandlerResult> {
  let result: HandlerResult | undefined;
  try {
    const { value: start } = await file.chunks()[Symbol.asyncIterator]().next();
    result = respond(request, file, start);
    return result;
  } finally {
    if (!(result && "body" in result)) release(file);
  }
}

/** Returns a file's head and its length in bytes. It throws `ProtocolError` if `start` does not begin with one. */
export function readHead(start: Buffer): [head: ScriptHead, length: number] {
  const parser = new HeadParser();
  const rest = parser.feed(start.toString("latin1").replace(BYTE_ORDER_MARK, ""));
  if (rest !== undefined) return [parser.head, start.length - rest.length];
  throw new ProtocolError(
    start.includes("\r\r")
      ? "ends its lines with CR alone, and not with LF"
      : "has no empty line after its headers",
  );
}

function respond(request: InternalRequest, file: Opened, start: Buffer): HandlerResult {
  const { filename = "", failure } = request;
  let [head, length]: [ScriptHead?, number?] = [];
  try {
    [head, length] = readHead(start);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    const reason = `The as-is file ${toText(filename)} ${error.message}`;
    return new Refusal(500, reason, [], { module: "asis" });
  }

  const { status = request.status, reason, fields } = head;
  const location = fieldValue(fields, "Location");
  const { plain, alwaysFields } = splitFields(withType(fields, representationOf(request).type));
  if (location?.startsWith("/") && (status === 200 || isRedirect(status))) {
    const next = request.internalRedirect(
      "script",
      localTarget(request, location.replace(/#.*/s, ""), false),
    );
    next.alwaysFields = [...next.alwaysFields, ...alwaysFields];
    return next;
  }
  const body = "bytes" in file ? contentOf(file.bytes.subarray(length)) : bodyAfter(length, file);
  const validators = {
    etag: fieldValue(fields, "ETag"),
    modified: parseDate(fieldValue(fields, "Last-Modified")),
  };
  return {
    status,
    reason,
    fields: plain,
    alwaysFields,
    body,
    served: filename,
    validators: "bytes" in body && status === 200 && !failure ? validators : undefined,
  };
}

/** A file whose head names no type has the type of its extensions. The server writes `Date` and `Server` itself. */
function withType(fields: readonly Field[], type: Bytes | undefined): Field[] {
  const own = fields.filter(([name]) => !/^(date|server)$/i.test(name));
  return type && fieldValue(own, "Content-Type") === undefined ? [...own, ["Content-Type", type]] : own;
}

/** Returns a large file without its head, which lies within the first chunk. */
function bodyAfter(headLength: number, file: LargeFile): StreamBody {
  async function* chunks(): AsyncIterable<Buffer> {
    let skipped = headLength;
    for await (const chunk of file.chunks()) {
      yield chunk.subarray(skipped);
      skipped = 0;
    }
  }
  return { chunks: chunks(), length: file.size - headLength, discard: () => file.close() };
}
