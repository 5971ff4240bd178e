import type { Bytes } from "../../base/bytes.ts";
import { asciiLower } from "../../base/bytes.ts";
import { escapePath, percentDecode } from "../../base/escape.ts";

/** The `int:` maps. */
export const MAP_FUNCTIONS = {
  tolower: asciiLower,
  toupper: (key: Bytes): Bytes => key.replace(/[a-z]+/g, (run) => run.toUpperCase()),
  escape: (key: Bytes): Bytes => escapePath(key, "lower"),
  unescape: percentDecode,
} as const;
