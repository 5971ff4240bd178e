// Wildcards as Apache 1.2 and `ServerAlias` read them, with only `*` and `?`.

/** Is told how many characters a match has compared since the last call. It can throw to stop the match. */
export type CountWork = (comparisons: number) => void;

const STAR = 0x2a;
const QUESTION_MARK = 0x3f;

export function hasWildcard(pattern: string): boolean {
  return pattern.includes("*") || pattern.includes("?");
}

/**
 * Matches `*` to any run of characters and `?` to one. Only the latest `*` is ever retried, so the work is
 * at most the pattern's length times the text's.
 */
export function matchesWildcard(pattern: string, text: string, count?: CountWork): boolean {
  let inPattern = 0;
  let inText = 0;
  let afterStar = -1;
  let starEnd = 0;
  while (inText < text.length) {
    const wanted = inPattern < pattern.length ? pattern.charCodeAt(inPattern) : -1;
    if (wanted === STAR) {
      afterStar = ++inPattern;
      starEnd = inText;
    } else if (wanted === QUESTION_MARK || wanted === text.charCodeAt(inText)) {
      inPattern++;
      inText++;
    } else if (afterStar >= 0) {
      count?.(inText - starEnd + 1);
      inPattern = afterStar;
      inText = ++starEnd;
    } else {
      return false;
    }
  }
  while (inPattern < pattern.length && pattern.charCodeAt(inPattern) === STAR) inPattern++;
  return inPattern === pattern.length;
}
