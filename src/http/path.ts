import type { Bytes } from "../base/bytes.ts";

const NEEDS_WORK = /%|\/[/.]/;

/**
 * Decodes a target's path once, and resolves dot segments and repeated slashes, so that every rule
 * sees one spelling. Returns a status for a path that can name no file.
 */
export function resolvePath(encoded: Bytes): Bytes | 400 | 404 {
  if (!NEEDS_WORK.test(encoded)) return encoded;
  if (/%(?![\da-f]{2})/i.test(encoded)) return 400;
  if (/%(2f|00)/i.test(encoded)) return 404;
  const segments = encoded
    .replace(/%(..)/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)))
    .split("/");
  const kept: Bytes[] = [];
  for (const segment of segments) {
    if (segment === "..") {
      if (kept.pop() === undefined) return 400;
    } else if (segment !== "" && segment !== ".") {
      kept.push(segment);
    }
  }
  const last = segments.at(-1);
  if (last === "" || last === "." || last === "..") kept.push("");
  return `/${kept.join("/")}`;
}
