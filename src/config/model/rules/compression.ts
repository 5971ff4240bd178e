import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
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

export interface CompressionRules {
  /** Output filters by name in upper case: for every file, by extension, and by type. */
  filters: readonly string[];
  filtersByExtension: ByExtension<readonly string[]>;
  filtersByType: (readonly [type: Bytes, filter: string])[];
  isPrecompressed: boolean;
}

export const compression: Feature<CompressionRules> = {
  defaults: { filters: [], filtersByExtension: new Map(), filtersByType: [], isPrecompressed: false },
  merge: (base, layer) => ({
    filtersByExtension: overlay(base.filtersByExtension, layer.filtersByExtension),
    filtersByType: joined(base.filtersByType, layer.filtersByType),
  }),
};
