// Compiles a tree into a graph of instructions for `backtrack.ts`. It is built from the end, so that each instruction
// knows its next.
import { obtain } from "../../base/collections.ts";
import { type ByteSet, toTable } from "./byte-set.ts";
import { type Anchor, hasReference, isAnchored, type Node, type Repeat, type Tree, width } from "./tree.ts";

/** A program may have this many instructions. Counted groups are written out, so counts inside counts multiply. */
const MAX_INSTRUCTIONS = 200_000;
const NO_BYTES = new Uint8Array(0);

export const NONE = -1;

type Operation =
  /** Matches one byte of `table`. */
  | "byte"
  /** Matches from `min` to `max` bytes of `table`, the most first. */
  | "run"
  /** Goes to `next`, and if that fails, to `other`. */
  | "split"
  /** Notes the position in `slot`. */
  | "save"
  /** Ends group number `min`, whose start is in `slot`. */
  | "close"
  /**
   * Ends a loop whose iteration matched nothing: goes to `other` if the position is the one in `slot`, else to
   * `next`.
   */
  | "leave-if-empty"
  /** Steps back by `min` to `max` bytes. */
  | "back"
  /** Fails unless the position is the one in `slot`. */
  | "arrive"
  /** These three instructions match `other` on its own, and never backtrack into it. */
  | "look"
  | "look-not"
  | "atomic"
  /** Matches the text of group number `min` again. */
  | "reference"
  | "reference-any-case"
  /** Throws `PatternTimeout`, in place of a program that is too large to write out. */
  | "give-up"
  | "accept"
  | Anchor;

/** One step of a program. Every instruction has the same fields, which keeps the loop that runs them fast. */
export class Instruction {
  readonly operation: Operation;
  next: Instruction;
  other: Instruction = this;
  table: Uint8Array = NO_BYTES;
  min = 0;
  max = 0;
  slot = NONE;
  /** This is the row of a split or a run in the matcher's record of tried branches. */
  row = NONE;

  constructor(operation: Operation, next?: Instruction) {
    this.operation = operation;
    this.next = next ?? this;
  }
}

export interface PatternProgram {
  readonly start: Instruction;
  readonly isAnchored: boolean;
  readonly groupCount: number;
  /** There are two slots for the match and for each group, and then those that instructions need for themselves. */
  readonly slotCount: number;
  readonly rowCount: number;
}

/** The state, besides the position, that decides whether an instruction leads to a match. */
interface EmitContext {
  /** Whether failures may be recorded. They may not where earlier groups or a look-behind's goal affect the result. */
  readonly remembers: boolean;
  /** In a loop whose iteration may be empty, the slot that holds where the current iteration began. */
  readonly iterationStart: number;
}

export function compileProgram({ root, groupCount }: Tree): PatternProgram {
  const compiler = new Compiler(2 * (groupCount + 1));
  const start = compiler.whole(root);
  const { slotCount, rowCount } = compiler;
  return { start, isAnchored: isAnchored(root), groupCount, slotCount, rowCount };
}

class Compiler {
  slotCount: number;
  rowCount = 0;
  private emitted = 0;
  private readonly tables = new Map<string, Uint8Array>();

  constructor(slotCount: number) {
    this.slotCount = slotCount;
  }

  whole(root: Node): Instruction {
    try {
      return this.ahead(root, { remembers: !hasReference(root), iterationStart: NONE });
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return new Instruction("give-up");
    }
  }

  private emit(node: Node, next: Instruction, around: EmitContext): Instruction {
    if (++this.emitted > MAX_INSTRUCTIONS) throw new RangeError();
    switch (node.kind) {
      case "byte":
        return instruction("byte", next, { table: this.table(node.set) });
      case "anchor":
        return instruction(node.anchor, next);
      case "restart":
        return instruction("save", next, { slot: 0 });
      case "reference":
        return instruction(node.ignoresCase ? "reference-any-case" : "reference", next, { min: node.number });
      case "sequence":
        return node.parts.reduceRight((rest, part) => this.emit(part, rest, around), next);
      case "choice": {
        const branches = node.parts.map((part) => this.emit(part, next, around));
        const first = branches.reduceRight((other, branch) => instruction("split", branch, { other }));
        return this.remembered(first, around);
      }
      case "group": {
        const slot = this.slotCount++;
        const close = instruction("close", next, { slot, min: node.number });
        return instruction("save", this.emit(node.body, close, around), { slot });
      }
      case "atomic":
        return instruction("atomic", next, { other: this.ahead(node.body, around) });
      case "look": {
        const other = node.isBehind ? this.behind(node.body) : this.ahead(node.body, around);
        return instruction(node.isNegated ? "look-not" : "look", next, { other });
      }
      case "repeat":
        return this.repeat(node, next, around);
    }
  }

  private table(set: ByteSet): Uint8Array {
    return obtain(this.tables, set.toString(32), () => toTable(set));
  }

  private remembered(branching: Instruction, { remembers, iterationStart }: EmitContext): Instruction {
    return remembers ? Object.assign(branching, { row: this.rowCount++, slot: iterationStart }) : branching;
  }

  private ahead(body: Node, { remembers }: EmitContext): Instruction {
    return this.emit(body, new Instruction("accept"), { remembers, iterationStart: NONE });
  }

  private behind(body: Node): Instruction {
    const slot = this.slotCount++;
    const [min, max] = width(body);
    const arrive = instruction("arrive", new Instruction("accept"), { slot });
    const inside = this.emit(body, arrive, { remembers: false, iterationStart: NONE });
    return instruction("save", instruction("back", inside, counts(min, max)), { slot });
  }

  private repeat(node: Repeat, next: Instruction, around: EmitContext): Instruction {
    const { body, min, max, isLazy } = node;
    if (body.kind === "byte" && !isLazy)
      return this.remembered(
        instruction("run", next, { table: this.table(body.set), ...counts(min, max) }),
        around,
      );

    const choose = (split: Instruction, iteration: Instruction): Instruction =>
      this.remembered(
        Object.assign(split, isLazy ? { next, other: iteration } : { next: iteration, other: next }),
        around,
      );
    let start = next;
    let required = min;
    if (Number.isFinite(max)) {
      for (let count = min; count < max; count++)
        start = choose(new Instruction("split"), this.emit(body, start, around));
    } else {
      const head = new Instruction("split");
      const iteration = this.iteration(body, head, next, around);
      choose(head, iteration);
      start = min > 0 ? iteration : head;
      required--;
    }
    for (; required > 0; required--) start = this.emit(body, start, around);
    return start;
  }

  private iteration(body: Node, head: Instruction, exit: Instruction, around: EmitContext): Instruction {
    if (width(body)[0] > 0) return this.emit(body, head, around);
    const slot = this.slotCount++;
    const end = instruction("leave-if-empty", head, { slot, other: exit });
    return instruction("save", this.emit(body, end, { ...around, iterationStart: slot }), { slot });
  }
}

function instruction(operation: Operation, next: Instruction, fields?: Partial<Instruction>): Instruction {
  return Object.assign(new Instruction(operation, next), fields);
}

/** The maximum of a repeat that has none. Unlike `Infinity`, it is a small integer to V8. */
export const UNLIMITED = 2 ** 30 - 1;

function counts(min: number, max: number): Partial<Instruction> {
  return { min: Math.min(min, UNLIMITED) | 0, max: Math.min(max, UNLIMITED) | 0 };
}
