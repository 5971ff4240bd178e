export function hasGlob(pattern: string): boolean {
  return /[*?]|\[.*\]/.test(pattern);
}

/** A wildcard as the shell and Apache 2.4 read it: `*`, `?` and `[a-z]` each stay within one name. */
export function matchesGlob(pattern: string, path: string): boolean {
  const wanted = pattern.split("/");
  const names = path.split("/");
  return wanted.length === names.length && wanted.every((glob, at) => matchesName(glob, names[at] ?? ""));
}

/**
 * A wildcard to which a slash is like any character. Only the latest `*` is ever retried, so the work is at most
 * the pattern's length times the name's.
 */
export function matchesName(glob: string, name: string): boolean {
  const pieces = glob.match(/\[[!^]?\]?[^\]]*\]|\\?./gs) ?? [];
  let inGlob = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let inName = 0; inName < name.length; ) {
    const piece = pieces[inGlob];
    if (piece === "*") {
      afterStar = ++inGlob;
      starEnd = inName;
    } else if (piece !== undefined && fits(piece, name.charAt(inName))) {
      inGlob++;
      inName++;
    } else if (afterStar >= 0) {
      inGlob = afterStar;
      inName = ++starEnd;
    } else {
      return false;
    }
  }
  return pieces.slice(inGlob).every((piece) => piece === "*");
}

function fits(piece: string, character: string): boolean {
  if (piece.length === 1 || !piece.startsWith("[")) return piece === "?" || piece.endsWith(character);
  const isNegated = /^\[[!^]/.test(piece);
  const ranges = piece.slice(isNegated ? 2 : 1, -1).match(/.-.|./gs) ?? [];
  const isMember = ranges.some((range) => range.charAt(0) <= character && character <= range.slice(-1));
  return isMember !== isNegated;
}
