// Whether a back end's response is compressed, and the response once it is.

import type { Bytes } from "../../../base/bytes.ts";
import { essenceOf } from "../../../http/media-type.ts";
import type { Body, Field, Response, StreamBody } from "../../../http/response.ts";
import { chooseCoding, compressionsFor } from "../../compression/codings.ts";
import { type Method, methodFor } from "../../compression/compressor.ts";
import { compressChunks } from "../../compression/stream.ts";
import { fieldValue, isNamed } from "../../headers/actions.ts";
import { representationOf } from "../../headers/types.ts";
import { METHOD } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

/** Up to this size, as in Apache, the wrapping would cost more than could be saved. */
const TOO_SMALL = 68;
const NO_CONTENT = [101, 204, 205, 206, 304];

/** Undefined if no client would get it compressed. It has no method if this one does not. */
export function compressionOf(
  request: InternalRequest,
  response: Response,
  type: Bytes = "",
): { method?: Method } | undefined {
  const { rules, server } = request;
  if (rules.filters.length + rules.filtersByType.length + rules.filtersByExtension.size === 0)
    return undefined;
  const { status, fields, length = Number.POSITIVE_INFINITY } = response;
  if (NO_CONTENT.includes(status) || length <= TOO_SMALL) return undefined;
  if (fieldValue(fields, "Content-Encoding") ?? fieldValue(fields, "Content-Range")) return undefined;
  if (request.inputs.get(METHOD) === "HEAD") return undefined;
  // As in Apache, a filter that goes by type leaves any other status than 200 alone, unless it is told not to.
  const goesByType = status === 200 || request.env?.has("filter-errordocs");
  const essence = goesByType ? essenceOf(type).toLowerCase() : "";
  const offered = compressionsFor(request, { ...representationOf(request), essence });
  if (offered.length === 0) return undefined;
  const coding = chooseCoding(request, offered);
  return coding && coding !== "zstd" ? { method: methodFor(coding, server.settings) } : {};
}

async function* once(bytes: Buffer): AsyncIterable<Buffer> {
  yield bytes;
}

/** Other bytes need another `ETag`. */
export function compressed(fields: readonly Field[], body: Body, method: Method): [readonly Field[], Body] {
  const { coding } = method;
  const tagged = fields.map(
    (field): Field => (isNamed(field, "ETag") ? [field[0], field[1].replace(/"$/, `-${coding}"`)] : field),
  );
  const stream = body instanceof Uint8Array ? { chunks: once(body), discard() {} } : (body as StreamBody);
  return [[...tagged, ["Content-Encoding", coding]], compressChunks(stream, method)];
}
