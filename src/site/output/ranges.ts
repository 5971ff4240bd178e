import { randomUUID } from "node:crypto";
import { rangeApplies } from "../../http/conditionals.ts";
import { contentRange, multipart, selectRanges } from "../../http/ranges.ts";
import { type Body, type Field, type FileBody, Response, type Span } from "../../http/response.ts";
import { type Opened, sizeOf } from "../content.ts";
import { fieldValue, without } from "../headers/actions.ts";
import { Refusal } from "../refusal.ts";
import type { Reply } from "../request/handler.ts";
import { METHOD } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";

export function asksForRange({ shared, inputs }: InternalRequest): boolean {
  return shared.isConditional && inputs.header("range") !== undefined;
}

/** Returns all of a reply's body, in the form that the listener sends. */
export function wholeBody(body: Reply["body"]): Body {
  if (!("tag" in body)) return body;
  if ("bytes" in body) return body.bytes;
  const { descriptor, size, isIntact, version } = body;
  return { descriptor, parts: [{ start: 0, length: size }], isIntact, version };
}

function partsOf(file: Opened, parts: readonly (Buffer | Span)[]): Buffer | FileBody {
  if (!("bytes" in file)) return { descriptor: file.descriptor, parts, isIntact: file.isIntact };
  const slices = parts.map((part) =>
    "start" in part ? file.bytes.subarray(part.start, part.start + part.length) : part,
  );
  return slices.length === 1 && slices[0] ? slices[0] : { descriptor: undefined, parts: slices };
}

/** Returns the 206 or the 416 for a `Range` header, or undefined if the whole body is to be sent. */
export function rangeResponse(
  request: InternalRequest,
  { validators, body: file }: Reply,
  fields: readonly Field[],
  hasCodings: boolean,
): Response | Refusal | undefined {
  const { inputs } = request;
  if (!validators || !("tag" in file) || !asksForRange(request) || inputs.get(METHOD) !== "GET")
    return undefined;
  // A date does not tell which coding the client has begun to fetch.
  const exact = hasCodings ? { ...validators, modified: undefined } : validators;
  const size = sizeOf(file);
  const isSameVersion = rangeApplies((name) => inputs.header(name), exact);
  const spans = isSameVersion ? selectRanges(inputs.header("range") ?? "", size) : "whole";
  if (spans === "whole") return undefined;
  if (spans === "unsatisfiable")
    return new Refusal(416, "No range is inside the file", [["Content-Range", `bytes */${size}`]]);
  const [first, second] = spans;
  if (first && !second)
    return new Response(206, [...fields, ["Content-Range", contentRange(first, size)]], partsOf(file, spans));

  const boundary = randomUUID();
  const partType = fieldValue(fields, "Content-Type") ?? "application/octet-stream";
  const type: Field = ["Content-Type", `multipart/byteranges; boundary=${boundary}`];
  const parts = multipart(spans, size, partType, boundary);
  return new Response(206, [...without(fields, "Content-Type"), type], partsOf(file, parts));
}
