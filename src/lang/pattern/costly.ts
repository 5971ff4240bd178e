// Matches a pattern on texts so long that its worst case is high. A quick scan shows that most of them are harmless.
import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { backtrack, type PatternMatch, type Steps } from "./backtrack.ts";
import { ANY_BYTE, type ByteSet, toTable } from "./byte-set.ts";
import { toRegExp } from "./native.ts";
import { compileProgram, type PatternProgram } from "./program.ts";
import { requiredPiece } from "./required.ts";
import { nodeCount, type Tree, width } from "./tree.ts";
import { worstCase } from "./worst-case.ts";

/** A loop such as `\s*` is assumed to repeat as often as the lowest of these limits that no run in the text reaches. */
const RUN_LIMITS = [1024, 128, 16];
const MAX_MEASURED_LOOPS = 4;

interface Loop {
  readonly set: ByteSet;
  readonly table: Uint8Array;
}

/**
 * Returns true only if the text has no run of `limit` bytes from the table. Such a run would cover a whole block of
 * half that size, so only blocks are tested.
 */
function lacksRun(text: Bytes, table: Uint8Array, limit: number): boolean {
  const block = limit / 2;
  for (let start = 0; start + block <= text.length; start += block) {
    let at = start;
    while (at < start + block && table[text.charCodeAt(at)]) at++;
    if (at === start + block) return false;
  }
  return true;
}

/** Rounds a length up to its first three bits, so that few worst cases have to be computed. */
function roundedUp(length: number): number {
  const unit = 2 ** Math.max(5, 29 - Math.clz32(length));
  return (Math.floor(length / unit) + 1) * unit;
}

export class CostlyPattern {
  private readonly tree: Tree;
  private readonly required: RegExp | undefined;
  private loops: readonly Loop[] | undefined = undefined;
  /** Caches the worst case for each text length and combination of run limits. */
  private readonly worstCases = new Map<number, number>();
  private program: PatternProgram | undefined = undefined;

  constructor(tree: Tree) {
    this.tree = tree;
    const piece = requiredPiece(tree.root);
    const isLinear = width(piece)[0] > 0 && worstCase(piece, 0) <= 2 * nodeCount(piece);
    this.required = isLinear ? toRegExp(piece) : undefined;
  }

  cannotMatch(text: Bytes): boolean {
    return this.required?.test(text) === false;
  }

  /** Returns whether V8 is sure to finish matching this text within `steps`. */
  isWithin(steps: number, text: Bytes): boolean {
    const length = roundedUp(text.length);
    if (this.worstCase(length, []) <= steps) return true;
    this.loops ??= this.findLoops();
    const { loops } = this;
    const places: number[] = [];
    for (let place = 0; place < RUN_LIMITS.length; place++) {
      for (let loop = 0; loop < loops.length; loop++) {
        if (!lacksRun(text, (loops[loop] as Loop).table, RUN_LIMITS[place] as number)) continue;
        places[loop] = place;
        if (this.worstCase(length, places) <= steps) return true;
      }
    }
    return false;
  }

  /** Matches with the matcher that counts its steps. Throws `PatternTimeout`. */
  matchCounted(text: Bytes, steps: Steps): PatternMatch | undefined {
    this.program ??= compileProgram(this.tree);
    return backtrack(this.program, text, steps);
  }

  /**
   * Returns the worst case for a text. `places` gives each loop's limit, if it has one, as an index into
   * `RUN_LIMITS`.
   */
  private worstCase(length: number, places: readonly number[]): number {
    let key = length;
    for (let loop = 0; loop < MAX_MEASURED_LOOPS; loop++)
      key = key * (RUN_LIMITS.length + 1) + (places[loop] ?? -1) + 1;
    return obtain(this.worstCases, key, () =>
      worstCase(this.tree.root, length, (set) => {
        const loop = this.loops?.findIndex((each) => each.set === set) ?? -1;
        return RUN_LIMITS[places[loop] ?? -1] ?? length;
      }),
    );
  }

  private findLoops(): Loop[] {
    const sets = new Map<string, ByteSet>();
    worstCase(this.tree.root, 1, (set) => {
      if (set !== ANY_BYTE) sets.set(set.toString(32), set);
      return 1;
    });
    return [...sets.values()].slice(-MAX_MEASURED_LOOPS).map((set) => ({ set, table: toTable(set) }));
  }
}
