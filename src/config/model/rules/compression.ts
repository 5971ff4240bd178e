import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { ByExtension, Feature } from "./feature.ts";

/** vhostd can compress a response with these content codings. */
export type Compression = "br" | "gzip";

/** Maps each output filter's name to its coding. The preferred one comes first. */
export const COMPRESSION_FILTERS: ReadonlyMap<string, Compression> = new Map([
  ["BROTLI_COMPRESS", "br"],
  ["DEFLATE", "gzip"],
]);

/** These output filters run a file as code. */
export const CODE_FILTERS: readonly string[] = ["INCLUDES", "PHP"];

type TypeFilter = readonly [type: Bytes, filter: string];

export interface CompressionRules {
  /**
   * The names of output filters are in upper case. These apply to every file, and those below by extension and by
   * type.
   */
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
