/** The codings that are made on the fly. */
export type Compression = "br" | "gzip";

/** By the output filter's name, with the better first. */
export const COMPRESSION_FILTERS: ReadonlyMap<string, Compression> = new Map([
  ["BROTLI_COMPRESS", "br"],
  ["DEFLATE", "gzip"],
]);

/** The output filters that would have run a file. */
export const CODE_FILTERS: readonly string[] = ["INCLUDES", "PHP"];
