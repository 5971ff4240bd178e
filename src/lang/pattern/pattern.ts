// Clients choose the text that patterns run on, so no match may take long. V8 gets those that are sure to be
// quick, which is nearly all. The others go to a matcher that counts its steps, and can give up.
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { allowance } from "./allowance.ts";
import type { PatternMatch } from "./backtrack.ts";
import { CostlyPattern } from "./costly.ts";
import { PatternError, PatternTimeout } from "./errors.ts";
import { toRegExp } from "./native.ts";
import { parsePattern } from "./parse.ts";
import { requiredText } from "./required.ts";
import { nodeCount, type Tree } from "./tree.ts";
import { worstCase } from "./worst-case.ts";

export { PatternError, type PatternMatch, PatternTimeout };

/** V8 is never given a match whose worst case is above this, which comes to some tens of milliseconds. */
const MAX_NATIVE_STEPS = 8_000_000;

/** A regular expression over bytes. It is plain data, so that it can be sent to a worker. */
export interface Pattern {
  /** The pattern as it was written. */
  readonly source: string;
  readonly ignoresCase: boolean;
  /** A text that every match contains, in lower case. This test alone passes over most of a long list of rules. */
  readonly required: Bytes;
}

/**
 * Checks a pattern's syntax, and throws `PatternError`. Compiling is left to the first match, in the process that
 * needs it.
 */
export function compilePattern(source: string, ignoresCase = false): Pattern {
  return { source, ignoresCase, required: requiredText(treeOf({ source, ignoresCase }).root) };
}

/** Returns the first match in a text, with its groups. Throws `PatternTimeout`. */
export function matchPattern(pattern: Pattern, text: Bytes): PatternMatch | undefined {
  return compiledFor(pattern, text)?.match(text);
}

/** Returns whether a pattern matches anywhere in a text. Throws `PatternTimeout`. */
export function testPattern(pattern: Pattern, text: Bytes): boolean {
  return compiledFor(pattern, text)?.test(text) ?? false;
}

/** Returns the number of each named group. It parses the pattern, so call it at load and keep the result. */
export function groupNames(pattern: Pattern): ReadonlyMap<string, number> {
  return treeOf(pattern).groupNames;
}

/** Returns how many groups a pattern has. It parses the pattern, so call it at load and keep the result. */
export function groupCount(pattern: Pattern): number {
  return treeOf(pattern).groupCount;
}

/** Returns how many patterns this process has compiled. Each takes some kilobytes for as long as it is kept. */
export function compiledCount(): number {
  return count;
}

function treeOf({ source, ignoresCase }: Omit<Pattern, "required">): Tree {
  return parsePattern(toBytes(source), ignoresCase);
}

const cache = new WeakMap<Pattern, Compiled>();
let count = 0;
/** The last text and its lower case are kept, since one pattern after another is tried on the same text. */
let last = { text: "", lowerCase: "" };

/**
 * Returns the compiled pattern. It returns undefined, and spares the compiling, if the text lacks the required part.
 */
function compiledFor(pattern: Pattern, text: Bytes): Compiled | undefined {
  const known = cache.get(pattern);
  if (known) return known;
  if (text !== last.text) last = { text, lowerCase: text.toLowerCase() };
  if (!last.lowerCase.includes(pattern.required)) return undefined;
  const compiled = new Compiled(pattern);
  cache.set(pattern, compiled);
  count++;
  return compiled;
}

/** Chooses a matcher for each text. The pattern's tree is large, so it is kept only once a text has been costly. */
class Compiled {
  private readonly pattern: Pattern;
  private readonly regexp: RegExp | undefined;
  /** Texts up to this length go straight to V8, since their worst case is low. */
  private longestQuick = -1;
  private shortestCostly = Number.POSITIVE_INFINITY;
  private costly: CostlyPattern | undefined = undefined;

  constructor(pattern: Pattern) {
    this.pattern = pattern;
    this.regexp = toRegExp(treeOf(pattern).root);
  }

  test(text: Bytes): boolean {
    return this.quickFor(text)?.test(text) ?? this.matchCostly(text) !== undefined;
  }

  match(text: Bytes): PatternMatch | undefined {
    const regexp = this.quickFor(text);
    return regexp ? execute(regexp, text) : this.matchCostly(text);
  }

  private quickFor({ length }: Bytes): RegExp | undefined {
    if (length <= this.longestQuick) return this.regexp;
    if (!this.regexp || length >= this.shortestCostly) return undefined;
    const { root } = treeOf(this.pattern);
    const longest = 2 ** (32 - Math.clz32(length | 31)) - 1;
    const isQuick = worstCase(root, longest) <= Math.min(20_000 + 100 * nodeCount(root), MAX_NATIVE_STEPS);
    if (isQuick) this.longestQuick = longest;
    else this.shortestCostly = longest > 31 ? (longest + 1) / 2 : 0;
    return isQuick ? this.regexp : undefined;
  }

  private matchCostly(text: Bytes): PatternMatch | undefined {
    this.costly ??= new CostlyPattern(treeOf(this.pattern));
    const { costly, regexp } = this;
    if (costly.cannotMatch(text)) return undefined;
    try {
      return allowance().spend((steps, mayUseV8) =>
        regexp && mayUseV8 && costly.isWithin(MAX_NATIVE_STEPS, text)
          ? execute(regexp, text)
          : costly.matchCounted(text, steps),
      );
    } catch (error) {
      if (error instanceof PatternTimeout)
        error.message = `The pattern "${this.pattern.source.slice(0, 200)}" took too long on ${text.length} bytes`;
      throw error;
    }
  }
}

function execute(regexp: RegExp, text: Bytes): PatternMatch | undefined {
  const found = regexp.exec(text);
  return found ? { index: found.index, groups: found } : undefined;
}
