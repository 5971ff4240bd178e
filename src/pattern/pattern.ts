// Clients choose the text that patterns run on, so no match may take long. V8 gets those that are sure to be
// quick, which is nearly all. The others go to a matcher that counts its steps, and can give up.
import { type Bytes, toBytes } from "../base/bytes.ts";
import { backtrack, type PatternMatch } from "./backtrack.ts";
import { PatternError, PatternTimeout } from "./errors.ts";
import { toRegExp } from "./native.ts";
import { parsePattern } from "./parse.ts";
import { compileProgram, type Program } from "./program.ts";
import { TimeBudget } from "./time-budget.ts";
import { nodeCount, type Tree } from "./tree.ts";
import { worstCase } from "./worst-case.ts";

export { PatternError, type PatternMatch, PatternTimeout };

/** The steps that one match may take from the budget. Each figure comes to some tens of milliseconds at most. */
const MOST_NATIVE_STEPS = 8_000_000;
const MOST_COUNTED_STEPS = 1_000_000;

/** A regular expression over bytes. It is plain data, so that it can be sent to a worker. */
export interface Pattern {
  /** As it was written. */
  readonly source: string;
  readonly ignoresCase: boolean;
}

/** Throws `PatternError`. The work of compiling is left to the first match, in the process that needs it. */
export function compilePattern(source: string, ignoresCase = false): Pattern {
  parsePattern(toBytes(source), ignoresCase);
  return { source, ignoresCase };
}

/** Throws `PatternTimeout`. */
export function matchPattern(pattern: Pattern, text: Bytes): PatternMatch | undefined {
  return compiled(pattern).match(text);
}

/** Throws `PatternTimeout`. */
export function testPattern(pattern: Pattern, text: Bytes): boolean {
  return compiled(pattern).test(text);
}

/** The number of each group that has a name. It parses the pattern, so call it at load and keep the result. */
export function groupNames({ source, ignoresCase }: Pattern): ReadonlyMap<string, number> {
  return parsePattern(toBytes(source), ignoresCase).groupNames;
}

const budget = new TimeBudget();
const cache = new WeakMap<Pattern, Compiled>();

function compiled(pattern: Pattern): Compiled {
  let found = cache.get(pattern);
  if (!found) {
    found = new Compiled(pattern);
    cache.set(pattern, found);
  }
  return found;
}

class Compiled {
  private readonly source: string;
  private readonly tree: Tree;
  private readonly regexp: RegExp | undefined;
  private readonly size: number;
  /** What a text of ordinary length needs. It does not come out of the budget. */
  private readonly freeNativeSteps: number;
  /** By the number of bits in the text's length. */
  private readonly worstCases: number[] = [];
  private program: Program | undefined = undefined;

  constructor({ source, ignoresCase }: Pattern) {
    this.source = source;
    this.tree = parsePattern(toBytes(source), ignoresCase);
    this.regexp = toRegExp(this.tree.root);
    this.size = nodeCount(this.tree.root);
    this.freeNativeSteps = Math.min(20_000 + 100 * this.size, MOST_NATIVE_STEPS);
  }

  test(text: Bytes): boolean {
    return this.nativeWithin(this.freeNativeSteps, text)?.test(text) ?? this.matchCostly(text) !== undefined;
  }

  match(text: Bytes): PatternMatch | undefined {
    const regexp = this.nativeWithin(this.freeNativeSteps, text);
    return regexp ? execute(regexp, text) : this.matchCostly(text);
  }

  private nativeWithin(steps: number, { length }: Bytes): RegExp | undefined {
    if (!this.regexp) return undefined;
    const bits = 32 - Math.clz32(length | 31);
    this.worstCases[bits] ??= worstCase(this.tree.root, 2 ** bits);
    return this.worstCases[bits] <= steps ? this.regexp : undefined;
  }

  private matchCostly(text: Bytes): PatternMatch | undefined {
    const began = performance.now();
    if (!budget.hasTime(began)) return this.matchCounted(text, this.freeCountedSteps(text));
    try {
      const regexp = this.nativeWithin(MOST_NATIVE_STEPS, text);
      return regexp ? execute(regexp, text) : this.matchCounted(text, MOST_COUNTED_STEPS);
    } finally {
      budget.spend(performance.now() - began);
    }
  }

  /** What a match gets while the budget is empty: enough for an ordinary text, and little for a long one. */
  private freeCountedSteps({ length }: Bytes): number {
    return Math.min(4000 + (length < 256 ? 40 * this.size : 0), MOST_COUNTED_STEPS);
  }

  private matchCounted(text: Bytes, mostSteps: number): PatternMatch | undefined {
    this.program ??= compileProgram(this.tree);
    try {
      return backtrack(this.program, text, mostSteps);
    } catch (error) {
      if (error instanceof PatternTimeout)
        error.message = `The pattern "${this.source.slice(0, 200)}" took too long on ${text.length} bytes`;
      throw error;
    }
  }
}

function execute(regexp: RegExp, text: Bytes): PatternMatch | undefined {
  const found = regexp.exec(text);
  return found ? { index: found.index, groups: found } : undefined;
}
