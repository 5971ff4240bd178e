import type { Bytes } from "../../../base/bytes.ts";

/** Maps an extension, in lower case and without its dot, to a value. Undefined marks an entry that was removed. */
export type ByExtension<T> = Map<Bytes, T | undefined>;

/**
 * A feature declares a group of per-directory settings. `Own` adds fields that only steer the merge, such as `Options
 * +X`.
 */
export interface Feature<Settings, Own = unknown> {
  readonly defaults: Settings;
  /** These defaults apply under the 2.4 rules, where they differ from Apache 1.2's. */
  readonly defaultsSince24?: Partial<Settings>;
  /** Returns the settings that are merged specially. Any other setting of a section replaces the inherited one. */
  merge?(base: Settings, layer: Partial<Settings & Own>): Partial<Settings>;
}
