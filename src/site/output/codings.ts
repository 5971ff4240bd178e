// Which codings a reply may get, which of them the client prefers, and what a coding changes in the reply's fields.

import { LRUCache } from "lru-cache";
import type { Bytes } from "../../base/bytes.ts";
import { loadNegotiator } from "../../base/on-demand.ts";
import { COMPRESSION_FILTERS, type Compression } from "../../config/model/rules/compression.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { Field } from "../../http/response.ts";
import { sizeOf } from "../content.ts";
import { isNamed, listItems } from "../headers/actions.ts";
import { filtersByType, representationOf } from "../headers/types.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import type { Method } from "./encoders.ts";

export type Coding = Compression | "zstd";

/** The codings in the server's order of preference, each with its extension and the variable that turns it off. */
const CODINGS = [
  { coding: "br", extension: ".br", veto: "no-brotli" },
  { coding: "zstd", extension: ".zst", veto: "no-zstd" },
  { coding: "gzip", extension: ".gz", veto: "no-gzip" },
] as const;

const PREFERRED: readonly string[] = [...CODINGS.map(({ coding }) => coding), "identity"];

/** A body of up to this size is not compressed, as in Apache, because gzip's wrapping would cost more than is saved. */
const TOO_SMALL = 68;
const WITHOUT_WHOLE_BODY = [101, 204, 205, 206, 304];
/** The fields that are true only of the bytes that the handler gave, and that a filter has to drop. */
export const OF_PLAIN_BYTES = /^(accept-ranges|content-md5|digest|(content|repr)-digest)$/i;

/** The result for each `Accept-Encoding`. All browsers together send only a handful of different ones. */
const rankings = new LRUCache<Bytes, readonly string[]>({
  maxSize: 64 * 1024,
  sizeCalculation: (_, key) => key.length + 200,
});

/** Returns the codings that the client prefers to none, with the most welcome first. */
function ranking(header: Bytes): readonly string[] {
  const known = rankings.get(header);
  if (known) return known;
  const negotiator = new (loadNegotiator())({
    headers: { "accept-encoding": header.replace(/\bx-gzip\b/gi, "gzip") },
  });
  // The library's types lack the option `preferred`.
  const encodings: (available: readonly string[], options: object) => string[] =
    negotiator.encodings.bind(negotiator);
  const ranked = encodings(PREFERRED, { preferred: PREFERRED });
  const wanted = ranked.includes("identity") ? ranked.slice(0, ranked.indexOf("identity")) : ranked;
  rankings.set(header, wanted);
  return wanted;
}

/** Returns the offered coding that the client likes best, or undefined if it prefers none. */
export function chooseCoding<T extends Coding>(
  { inputs, env }: InternalRequest,
  offered: readonly T[],
): T | undefined {
  const forced = env?.has("force-gzip") ? offered.find((coding) => coding === "gzip") : undefined;
  if (forced || offered.length === 0) return forced;
  const header = inputs.header("accept-encoding");
  return header === undefined
    ? undefined
    : ranking(header).find((each): each is T => offered.includes(each as T));
}

/** Returns the codings that no variable such as `no-gzip` turns off. */
export function allowedCodings({ env }: InternalRequest): (typeof CODINGS)[number][] {
  return CODINGS.filter(({ veto }) => !env?.has(veto));
}

/** Returns the codings that the output filters allow for a body of this type and size. */
export function filterCodings(
  request: InternalRequest,
  type: Bytes,
  size: number,
  isOk: boolean,
): Compression[] {
  const { rules, failure, env } = request;
  if (size <= TOO_SMALL) return [];
  const essence = essenceOf(type).toLowerCase();
  // As in Apache, a filter that goes by type leaves errors and their documents alone, unless it is told not to.
  const goesByType = (isOk && !failure) || env?.has("filter-errordocs");
  const filters = [
    ...rules.filters,
    ...representationOf(request).filters,
    ...(goesByType ? filtersByType(essence, rules) : []),
  ];
  const isOnlyForHtml = env?.get("gzip-only-text/html") === "1" && essence !== "text/html";
  const allowed = allowedCodings(request).map(({ coding }) => coding);
  return filters
    .flatMap((filter) => COMPRESSION_FILTERS.get(filter) ?? [])
    .filter((coding) => allowed.includes(coding) && !(coding === "gzip" && isOnlyForHtml));
}

/** Returns whether a handler's field says that the body is encoded already, is a part, or must stay as it is. */
function forbidsCompression(field: Field): boolean {
  if (isNamed(field, "Cache-Control")) return listItems(field[1].toLowerCase()).includes("no-transform");
  return isNamed(field, "Content-Encoding") || isNamed(field, "Content-Range");
}

/** Returns the codings in which a reply may be compressed, whichever client asks. */
export function compressionsFor(request: InternalRequest, reply: Reply, type: Bytes = ""): Compression[] {
  const { filters, filtersByType, filtersByExtension } = request.rules;
  const { status, fields, alwaysFields = [], body, isBuiltIn } = reply;
  if (filters.length + filtersByType.length + filtersByExtension.size === 0 || isBuiltIn) return [];
  if (WITHOUT_WHOLE_BODY.includes(status) || "transport" in body) return [];
  if (fields.some(forbidsCompression) || alwaysFields.some(forbidsCompression)) return [];
  const size = "tag" in body ? sizeOf(body) : (body.length ?? Number.POSITIVE_INFINITY);
  return filterCodings(request, type, reply.isAssembled ? Number.POSITIVE_INFINITY : size, status === 200);
}

/**
 * Returns whether a line edits ETags. Sites written for Apache have such lines, to remove the `-gzip` that it adds
 * to a tag.
 */
function editsTags({ requestHeaders, headers, alwaysHeaders }: Rules): boolean {
  return [requestHeaders, headers, alwaysHeaders].some((actions) =>
    actions.some(({ verb, name }) => verb.startsWith("edit") && /^(etag|if-(none-)?match)$/i.test(name)),
  );
}

/** Returns the reply with the fields of its coding: other bytes need another `ETag`, and cannot keep a digest. */
export function withCoding({ rules }: InternalRequest, reply: Reply, method: Method | undefined): Reply {
  const coding = method?.coding ?? reply.precompressed ?? "identity";
  if (coding === "identity") return reply;
  const suffixed = (etag: Bytes): Bytes => etag.replace(/"$/, `-${coding}"`);
  const recoded = (fields: readonly Field[] = []): Field[] =>
    fields
      .filter(([name]) => !(method && OF_PLAIN_BYTES.test(name)))
      .map((field) => (isNamed(field, "ETag") ? [field[0], suffixed(field[1])] : field));
  const { fields, alwaysFields, validators } = reply;
  return {
    ...reply,
    fields: recoded(fields),
    alwaysFields: recoded(alwaysFields),
    validators: validators && {
      etag: validators.etag && suffixed(validators.etag),
      alias: editsTags(rules) ? validators.etag : undefined,
      modified: validators.modified,
    },
  };
}
