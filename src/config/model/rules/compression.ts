import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { ByExtension, Feature } from "./feature.ts";

/** The codings that are made on the fly. */
export type Compression = "br" | "gzip";

/** By the output filter's name, with the better first. */
export const COMPRESSION_FILTERS: ReadonlyMap<string, Compression> = new Map([
  ["BROTLI_COMPRESS", "br"],
  ["DEFLATE", "gzip"],
]);

/** The output filters that would have run a file. */
export const CODE_FILTERS: readonly string[] = ["INCLUDES", "PHP"];

type TypeFilter = readonly [type: Bytes, filter: string];

export interface CompressionRules {
  /** Output filters by name in upper case: for every file, by extension, and by type. */
  filters: readonly string[];
  filtersByExtension: ByExtension<readonly string[]>;
  filtersByType: TypeFilter[];
  isPrecompressed: boolean;
}

/** As in Apache, the types that a section lists for a filter replace those that it inherits for that filter. */
function mergeByType(base: TypeFilter[], own: TypeFilter[] | undefined): TypeFilter[] {
  if (!own) return base;
  const replaced = new Set(own.map(([, filter]) => filter));
  return [...base.filter(([, filter]) => !replaced.has(filter)), ...own];
}

export const compression: Feature<CompressionRules> = {
  defaults: { filters: [], filtersByExtension: new Map(), filtersByType: [], isPrecompressed: false },
  merge: (base, layer) => ({
    filtersByExtension: overlay(base.filtersByExtension, layer.filtersByExtension),
    filtersByType: mergeByType(base.filtersByType, layer.filtersByType),
  }),
};
