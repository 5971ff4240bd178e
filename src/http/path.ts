import type { Bytes } from "../base/bytes.ts";
import { percentDecode } from "../base/escape.ts";
import { normalizePath } from "../base/paths.ts";

const NEEDS_WORK = /%|\/[/.]/;

/** `AllowEncodedSlashes`: whether `%2F` is refused, is a slash, or stays as it is. */
export type EncodedSlashes = "Off" | "On" | "NoDecode";

/**
 * Decodes a target's path once, and resolves dot segments and repeated slashes, so that every rule
 * sees one spelling. Returns a status for a path that can name no file.
 */
export function resolvePath(encoded: Bytes, slashes: EncodedSlashes = "Off"): Bytes | 400 | 404 {
  if (!NEEDS_WORK.test(encoded)) return encoded;
  if (/%(?![\da-f]{2})/i.test(encoded)) return 400;
  if (encoded.includes("%00") || (slashes === "Off" && /%2f/i.test(encoded))) return 404;
  return (
    normalizePath(percentDecode(slashes === "NoDecode" ? encoded.replace(/%(?=2f)/gi, "%25") : encoded)) ??
    400
  );
}
