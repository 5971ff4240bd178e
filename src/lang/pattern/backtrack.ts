// A backtracking matcher that counts its steps. It records each branch that it has tried at each position and
// never tries one twice, so most patterns that are exponential elsewhere take linear time here.
import { asciiLower, type Bytes } from "../../base/bytes.ts";
import { toTable } from "./byte-set.ts";
import { WORD } from "./classes.ts";
import { PatternTimeout } from "./errors.ts";
import { type Instruction, NONE, type PatternProgram, UNLIMITED } from "./program.ts";

/** The record of tried branches is made only after this many steps, since most matches end sooner. */
const STEPS_BEFORE_RECORD = 500;
const FAILED = -1;
const IS_WORD = toTable(WORD);

export interface PatternMatch {
  /** The offset at which the match begins. */
  readonly index: number;
  /** The whole match, then each group. */
  readonly groups: readonly (Bytes | undefined)[];
}

/** A count of steps and its limit, which several matches can share. */
export interface Steps {
  taken: number;
  readonly max: number;
}

/** Returns the first match in a text, and adds its work to `steps`. Throws `PatternTimeout` past their limit. */
export function backtrack(program: PatternProgram, text: Bytes, steps: Steps): PatternMatch | undefined {
  const matcher = new Backtracker(program, text, steps.max - steps.taken);
  const found = matcher.search();
  steps.taken += matcher.steps;
  return found;
}

class Backtracker {
  steps = 0;
  private readonly program: PatternProgram;
  private readonly text: Bytes;
  private readonly maxSteps: number;
  private readonly slots: number[];
  /**
   * The stack of alternatives left to try. Each entry has two `operands`: the least and the greatest position to try
   * it at. An undefined entry restores a slot, and its operands are the slot and its old value.
   */
  private readonly pending: (Instruction | undefined)[] = [];
  private readonly operands: number[] = [];
  /** The record of tried branches, with one bit for each branch (a row) and each position. */
  private tried: Uint8Array | undefined = undefined;
  /** The bits of `tried` that were set inside a look-around or an atomic group. They are cleared if that matches. */
  private readonly provisional: number[] = [];
  private depth = 0;
  private nextCheck = STEPS_BEFORE_RECORD;

  constructor(program: PatternProgram, text: Bytes, maxSteps: number) {
    this.program = program;
    this.text = text;
    this.maxSteps = maxSteps;
    this.slots = new Array(program.slotCount).fill(NONE);
  }

  search(): PatternMatch | undefined {
    const { program, text, slots } = this;
    const lastStart = program.isAnchored ? 0 : text.length;
    for (let start = 0; start <= lastStart; start++) {
      slots[0] = start;
      slots[1] = this.run(program.start, start);
      if (slots[1] === FAILED) continue;
      const groups: (Bytes | undefined)[] = [];
      for (let number = 0; number <= program.groupCount; number++) groups.push(this.group(number));
      return { index: slots[0], groups };
    }
    return undefined;
  }

  /** Runs instructions from a position, and returns the position at which they reach `accept`, or `FAILED`. */
  private run(start: Instruction, from: number): number {
    const { text, slots, pending, operands } = this;
    const base = pending.length;
    let current = start;
    let at = from;
    for (;;) {
      if (++this.steps > this.nextCheck) this.checkSteps();
      let { next } = current;
      switch (current.operation) {
        case "byte":
          at = at < text.length && current.table[text.charCodeAt(at)] ? at + 1 : FAILED;
          break;
        case "split":
          if (this.isFirstTry(current, at)) this.defer(current.other, at, at);
          else at = FAILED;
          break;
        case "run":
          at = this.takeRun(current, at);
          break;
        case "leave-if-empty":
          if (slots[current.slot] === at) next = current.other;
          break;
        case "accept":
          return at;
        default:
          at = this.perform(current, at);
      }
      while (at === FAILED) {
        if (pending.length === base) return FAILED;
        const deferred = pending.pop();
        const last = operands.pop() as number;
        const first = operands.pop() as number;
        if (deferred) {
          if (last > first) this.defer(deferred, first, last - 1);
          next = deferred;
          at = last;
        } else {
          slots[first] = last;
        }
      }
      current = next;
    }
  }

  /** Runs one of the rarer instructions, and returns the position after it, or `FAILED`. */
  private perform({ operation, slot, min, max, next, other }: Instruction, at: number): number {
    const provided = (holds: boolean): number => (holds ? at : FAILED);
    switch (operation) {
      case "save":
        this.save(slot, at);
        return at;
      case "close":
        this.save(2 * min, this.slots[slot] as number);
        this.save(2 * min + 1, at);
        return at;
      case "start":
        return provided(at === 0);
      case "end":
        return provided(at === this.text.length);
      case "word-edge":
      case "no-word-edge":
        return provided((this.isWord(at - 1) !== this.isWord(at)) === (operation === "word-edge"));
      case "arrive":
        return provided(at === this.slots[slot]);
      case "back":
        if (at >= min) this.defer(next, Math.max(0, at - max), at - min);
        return FAILED;
      case "look":
      case "look-not":
        return provided((this.runOnce(other, at) !== FAILED) === (operation === "look"));
      case "atomic":
        return this.runOnce(other, at);
      case "reference":
      case "reference-any-case":
        return this.takeGroupAgain(min, at, operation === "reference-any-case");
      default:
        throw new PatternTimeout();
    }
  }

  /** Takes the longest run of bytes that it can, and leaves the shorter runs to be tried later. */
  private takeRun(run: Instruction, from: number): number {
    const { text } = this;
    const { table, min, max } = run;
    const shortest = from + min;
    // In a run with no maximum each position is a branch, and all that lies beyond a tried one has already failed.
    const isOpen = max === UNLIMITED;
    if (!isOpen && !this.isFirstTry(run, from)) return FAILED;
    const limit = isOpen ? text.length : Math.min(text.length, from + max);
    let longest = FAILED;
    for (let at = from; ; at++) {
      if (++this.steps > this.nextCheck) this.checkSteps();
      if (at >= shortest) {
        if (isOpen && !this.isFirstTry(run, at)) break;
        longest = at;
      }
      if (at === limit || !table[text.charCodeAt(at)]) break;
    }
    if (longest > shortest) this.defer(run.next, shortest, longest - 1);
    return longest;
  }

  private takeGroupAgain(number: number, at: number, ignoresCase: boolean): number {
    const wanted = this.group(number);
    if (wanted === undefined) return FAILED;
    this.steps += wanted.length;
    const found = this.text.slice(at, at + wanted.length);
    const isSame = found === wanted || (ignoresCase && asciiLower(found) === asciiLower(wanted));
    return isSame ? at + wanted.length : FAILED;
  }

  /** Runs a look-around or an atomic group: it takes the first way through, and drops the alternatives. */
  private runOnce(start: Instruction, at: number): number {
    const { pending, operands, provisional } = this;
    const base = pending.length;
    const earlier = provisional.length;
    this.depth++;
    const end = this.run(start, at);
    this.depth--;
    while (provisional.length > earlier) {
      const bit = provisional.pop() as number;
      if (end !== FAILED) this.flip(bit);
    }
    let kept = base;
    for (let entry = base; entry < pending.length; entry++) {
      if (pending[entry]) continue;
      operands[2 * kept] = operands[2 * entry] as number;
      operands[2 * kept + 1] = operands[2 * entry + 1] as number;
      pending[kept++] = undefined;
    }
    this.steps += pending.length - base;
    while (pending.length > kept) {
      pending.pop();
      operands.pop();
      operands.pop();
    }
    return end;
  }

  private isFirstTry({ row, slot }: Instruction, at: number): boolean {
    const { tried } = this;
    // A loop whose current iteration is still empty ends differently than on other tries from here, so it is not
    // recorded.
    if (!tried || row === NONE || (slot !== NONE && this.slots[slot] === at)) return true;
    const bit = row * (this.text.length + 1) + at;
    if ((tried[bit >> 3] as number) & (1 << (bit & 7))) return false;
    this.flip(bit);
    if (this.depth > 0) this.provisional.push(bit);
    return true;
  }

  private flip(bit: number): void {
    const tried = this.tried as Uint8Array;
    tried[bit >> 3] = (tried[bit >> 3] as number) ^ (1 << (bit & 7));
  }

  private checkSteps(): void {
    const bytes = this.tried ? 0 : Math.ceil((this.program.rowCount * (this.text.length + 1)) / 8);
    this.steps += Math.floor(bytes / 16);
    if (this.steps > this.maxSteps) throw new PatternTimeout();
    this.tried ??= new Uint8Array(bytes);
    this.nextCheck = this.maxSteps;
  }

  private defer(instruction: Instruction | undefined, first: number, last: number): void {
    this.pending.push(instruction);
    this.operands.push(first, last);
  }

  private save(slot: number, position: number): void {
    this.defer(undefined, slot, this.slots[slot] as number);
    this.slots[slot] = position;
  }

  private group(number: number): Bytes | undefined {
    const end = this.slots[2 * number + 1];
    return end === NONE ? undefined : this.text.slice(this.slots[2 * number], end);
  }

  private isWord(at: number): boolean {
    return IS_WORD[this.text.charCodeAt(at)] === 1;
  }
}
