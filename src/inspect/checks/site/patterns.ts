import type { Bytes } from "../../../base/bytes.ts";
import { type Pattern, PatternTimeout, testPattern } from "../../../lang/pattern/pattern.ts";

/** For a check, a pattern that is too slow to tell does not match. */
export function matches(pattern: Pattern, text: Bytes): boolean {
  try {
    return testPattern(pattern, text);
  } catch (error) {
    if (error instanceof PatternTimeout) return false;
    throw error;
  }
}
