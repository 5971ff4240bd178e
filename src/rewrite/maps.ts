import { type Bytes, toBytes } from "../base/bytes.ts";
import { setFirst } from "../base/collections.ts";
import { decodeFile } from "../base/decode.ts";
import { escapePath, percentDecode } from "../base/escape.ts";
import { asciiLower } from "./conditions.ts";

/** The `int:` maps. */
export const MAP_FUNCTIONS = {
  tolower: asciiLower,
  toupper: (key: Bytes): Bytes => key.replace(/[a-z]+/g, (run) => run.toUpperCase()),
  escape: (key: Bytes): Bytes => escapePath(key, "lower"),
  unescape: percentDecode,
} as const;

/** A `txt:` map: on each line a key and a value, and then perhaps a remark. The first line for a key wins. */
export function parseMapFile(bytes: Buffer): Map<Bytes, Bytes> {
  const table = new Map<Bytes, Bytes>();
  for (const line of decodeFile(bytes).split("\n")) {
    const [key = "", value] = line.trim().split(/[ \t]+/, 2);
    if (value !== undefined && !key.startsWith("#")) setFirst(table, toBytes(key), toBytes(value));
  }
  return table;
}
