import type { Bytes } from "../../base/bytes.ts";
import { charge } from "./allowance.ts";
import { matchPattern, type Pattern } from "./pattern.ts";

/** Finding one quick match costs about this many steps of the allowance. */
const MATCH_STEPS = 10;

/** Puts a match's groups where a text has `$0` to `$9`. A backslash makes the next character plain. */
export function fillGroups(text: Bytes, groups: readonly (Bytes | undefined)[]): Bytes {
  return text.replace(/\$(\d)|\\(.)/gs, (_, digit, plain) => plain ?? groups[Number(digit)] ?? "");
}

/** Replaces the first match, or each in turn. As in Apache, a later match is sought in the text after the last. */
export function replaceMatches(
  text: Bytes,
  pattern: Pattern,
  replacement: Bytes,
  isRepeated: boolean,
): Bytes {
  let done = "";
  let rest = text;
  for (let found = matchPattern(pattern, rest); found; found = matchPattern(pattern, rest)) {
    const end = found.index + (found.groups[0]?.length ?? 0);
    const filled = fillGroups(replacement, found.groups);
    charge(MATCH_STEPS + (replacement.length + filled.length) / 4, "Replacing matches");
    done += rest.slice(0, found.index) + filled;
    rest = rest.slice(end);
    if (!isRepeated || end === 0 || rest === "") break;
  }
  return done + rest;
}
