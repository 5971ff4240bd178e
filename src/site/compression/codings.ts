// Which coding a response gets: one made on the fly, one that lies ready beside the file, or none.
import { LRUCache } from "lru-cache";
import type { Bytes } from "../../base/bytes.ts";
import { loadNegotiator } from "../../base/on-demand.ts";
import { COMPRESSION_FILTERS, type Compression } from "../../config/model/rules/compression.ts";
import type { Disk } from "../disk/disk.ts";
import type { Entry } from "../disk/entry.ts";
import { filtersByType, type Representation } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";

export type Coding = Compression | "zstd";

/** A file that holds another's bytes in some coding. */
export interface Precompressed {
  readonly coding: Coding;
  readonly filename: Bytes;
  readonly entry: Entry;
}

/** In the order of preference, with each one's extension and the variable that turns it off. */
const CODINGS = [
  { coding: "br", extension: ".br", veto: "no-brotli" },
  { coding: "zstd", extension: ".zst", veto: "no-zstd" },
  { coding: "gzip", extension: ".gz", veto: "no-gzip" },
] as const;

const PREFERRED: readonly string[] = [...CODINGS.map(({ coding }) => coding), "identity"];

/** Browsers send a handful of headers between them. */
const rankings = new LRUCache<Bytes, readonly string[]>({
  maxSize: 64 * 1024,
  sizeCalculation: (_, key) => key.length + 200,
});

/** The codings that the client prefers to none, with the most welcome first. */
function ranking(header: Bytes): readonly string[] {
  const known = rankings.get(header);
  if (known) return known;
  const negotiator = new (loadNegotiator())({
    headers: { "accept-encoding": header.replace(/\bx-gzip\b/gi, "gzip") },
  });
  // The library's types are older than its option.
  const encodings: (available: readonly string[], options: object) => string[] =
    negotiator.encodings.bind(negotiator);
  const ranked = encodings(PREFERRED, { preferred: PREFERRED });
  const wanted = ranked.includes("identity") ? ranked.slice(0, ranked.indexOf("identity")) : ranked;
  rankings.set(header, wanted);
  return wanted;
}

export function chooseCoding(
  { inputs, env }: InternalRequest,
  offered: readonly Coding[],
): Coding | undefined {
  if (env?.has("force-gzip") && offered.includes("gzip")) return "gzip";
  const header = offered.length > 0 ? inputs.header("accept-encoding") : undefined;
  return header === undefined
    ? undefined
    : ranking(header).find((each): each is Coding => offered.includes(each as Coding));
}

function isVetoed({ env }: InternalRequest, coding: Coding): boolean {
  return CODINGS.some((each) => each.coding === coding && env?.has(each.veto));
}

/** What the output filters allow. As in Apache, those by type leave an error's document alone unless told not to. */
export function compressionsFor(
  request: InternalRequest,
  { essence, filters }: Representation,
): Compression[] {
  const { rules, failure, env } = request;
  if (rules.filters.length + rules.filtersByType.length + filters.length === 0) return [];
  const isOnlyForHtml = env?.get("gzip-only-text/html") === "1" && essence !== "text/html";
  const byType = failure && !env?.has("filter-errordocs") ? [] : filtersByType(essence, rules);
  return [...rules.filters, ...filters, ...byType]
    .flatMap((filter) => COMPRESSION_FILTERS.get(filter) ?? [])
    .filter((coding) => !isVetoed(request, coding) && !(coding === "gzip" && isOnlyForHtml));
}

/** They are found by the same walk as any file, so that `Options` decides whether one may be a link. */
export function findPrecompressed(request: InternalRequest, original: Entry, disk: Disk): Precompressed[] {
  const { server, filename = "", inputs } = request;
  inputs.fleeting();
  return CODINGS.flatMap(({ coding, extension }) => {
    if (isVetoed(request, coding)) return [];
    const { found } = disk.walk(server, filename + extension);
    const isUsable =
      found && !(found instanceof Refusal) && found.stats.isFile() && !isOlder(found, original);
    return isUsable ? { coding, filename: filename + extension, entry: found } : [];
  });
}

/** Some compressors copy the original's time, but only in whole seconds. */
function isOlder({ stats: { mtimeMs } }: Entry, { stats: original }: Entry): boolean {
  return mtimeMs < original.mtimeMs && mtimeMs !== Math.floor(original.mtimeMs / 1000) * 1000;
}
