// Wildcards as the shell and Apache 2.4 read them, with `*`, `?` and `[a-z]`.
import type { CountWork } from "./wildcard.ts";

export function hasGlob(pattern: string): boolean {
  const bracket = pattern.indexOf("[");
  return /[*?]/.test(pattern) || (bracket >= 0 && pattern.includes("]", bracket));
}

/** Matches a path name by name, so that no wildcard matches a slash. */
export function matchesGlob(pattern: string, path: string, count?: CountWork): boolean {
  count?.(pattern.length + path.length);
  const globs = pattern.split("/");
  const names = path.split("/");
  return (
    globs.length === names.length && globs.every((glob, at) => matchesName(glob, names[at] ?? "", count))
  );
}

/**
 * Matches a text in which a slash is like any other character. Only the latest `*` is ever retried, so the work is
 * at most the pattern's length times the text's.
 */
export function matchesName(glob: string, name: string, count?: CountWork): boolean {
  count?.(glob.length);
  const pieces = piecesOf(glob);
  let inGlob = 0;
  let afterStar = -1;
  let starEnd = 0;
  let work = 0;
  for (let inName = 0; inName < name.length; ) {
    const piece = pieces[inGlob];
    work += piece?.length ?? 1;
    if (piece === "*") {
      afterStar = ++inGlob;
      starEnd = inName;
    } else if (piece !== undefined && fits(piece, name.charAt(inName))) {
      inGlob++;
      inName++;
    } else if (afterStar >= 0) {
      count?.(work);
      work = 0;
      inGlob = afterStar;
      inName = ++starEnd;
    } else {
      return false;
    }
  }
  return pieces.slice(inGlob).every((piece) => piece === "*");
}

/** Splits a wildcard into sets and single characters. No set begins after the last `]`, so none is sought there. */
function piecesOf(glob: string): string[] {
  const end = glob.lastIndexOf("]") + 1;
  const withSets: string[] = glob.slice(0, end).match(/\[[!^]?\]?[^\]]*\]|\\?./gs) ?? [];
  return withSets.concat(glob.slice(end).match(/\\?./gs) ?? []);
}

function fits(piece: string, character: string): boolean {
  if (piece.length === 1) return piece === "?" || piece === character;
  if (!piece.startsWith("[")) return piece.endsWith(character);
  const isNegated = piece[1] === "!" || piece[1] === "^";
  const end = piece.length - 1;
  for (let at = isNegated ? 2 : 1; at < end; at++) {
    const first = piece.charAt(at);
    if (piece[at + 1] === "-" && at + 2 < end) at += 2;
    if (first <= character && character <= piece.charAt(at)) return !isNegated;
  }
  return isNegated;
}
