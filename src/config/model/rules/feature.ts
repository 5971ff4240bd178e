import type { Bytes } from "../../../base/bytes.ts";

/** A table by extension, in lower case and without its dot. Undefined is an entry that was removed. */
export type ByExtension<T> = Map<Bytes, T | undefined>;

/** One feature's per-directory settings. `Own` is what a section may say besides them, which only steers the merge. */
export interface Feature<Settings, Own = unknown> {
  readonly defaults: Settings;
  /** The defaults that Apache 2.4 changed. */
  readonly defaultsSince24?: Partial<Settings>;
  /** A section's setting replaces the one beneath it, unless this gives another result. */
  merge?(base: Settings, layer: Partial<Settings & Own>): Partial<Settings>;
}
