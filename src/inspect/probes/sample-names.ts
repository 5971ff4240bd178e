import { hasWildcard } from "../../base/wildcard.ts";
import type { Server } from "../../config/model/config.ts";

/** A `Host` may hold this character and a configured name may not, so only a wildcard can match it. */
const FILLER = "~";

const MAX_COMBINATIONS = 512;

export function naturalName(pattern: string): string {
  return hasWildcard(pattern) ? pattern.replace(/\*+/g, "www").replaceAll("?", "x") : pattern;
}

/** Makes names that fit an alias pattern. If any name escapes the other patterns, one of these does. */
export class SampleNames {
  /** This is the longest run of fillers worth trying, since patterns can tell runs apart only by counting them with `?`. */
  private readonly longestRun: number;

  private readonly maxCombinations: number;

  constructor(servers: readonly Server[], maxCombinations = MAX_COMBINATIONS) {
    this.maxCombinations = maxCombinations;
    let most = 0;
    for (const { serverAliases } of servers) {
      for (const alias of serverAliases)
        if (alias.includes("?")) most = Math.max(most, alias.split("?").length - 1);
    }
    this.longestRun = most + 1;
  }

  /** Yields names that fit the pattern, the natural-looking ones first. */
  *of(pattern: string): Generator<string> {
    if (!hasWildcard(pattern)) return yield pattern;
    yield naturalName(pattern);
    yield pattern.replace(/\*+/g, "example").replaceAll("?", "7");
    const literals = pattern.replaceAll("?", FILLER).split(/\*+/);
    // Where no pattern counts characters, a shorter run escapes nothing that a longer one does not.
    const choices = this.longestRun > 1 ? this.longestRun + 1 : 1;
    const combinations = Math.min(choices ** (literals.length - 1), this.maxCombinations);
    // This goes from the longest runs down, counting in base `choices` with a digit for each star.
    for (let number = 0; number < combinations; number++) {
      const name = literals.reduce((start, literal, star) => {
        const shortening = Math.floor(number / choices ** (star - 1)) % choices;
        return start + FILLER.repeat(this.longestRun - shortening) + literal;
      });
      // A `Host` loses one trailing dot.
      yield name === "" || name.endsWith(".") ? `${name}.` : name;
    }
  }
}
