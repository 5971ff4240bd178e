import { asciiLower, asciiUpper, type Bytes } from "../../base/bytes.ts";
import { escapePath, percentDecode } from "../../base/escape.ts";

/** The functions behind the `int:` maps. */
export const MAP_FUNCTIONS = {
  tolower: asciiLower,
  toupper: asciiUpper,
  escape: (key: Bytes): Bytes => escapePath(key, "lower"),
  unescape: percentDecode,
} as const;
