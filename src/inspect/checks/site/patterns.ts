import type { Bytes } from "../../../base/bytes.ts";
import { type Pattern, PatternTimeout, testPattern } from "../../../lang/pattern/pattern.ts";

/** Tests a pattern for a check. A pattern that runs out of time counts as not matching. */
export function matches(pattern: Pattern, text: Bytes): boolean {
  try {
    return testPattern(pattern, text);
  } catch (error) {
    if (error instanceof PatternTimeout) return false;
    throw error;
  }
}
