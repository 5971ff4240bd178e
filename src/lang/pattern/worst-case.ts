// Computes an upper bound on the steps that plain backtracking can take. V8 cannot be stopped, so it gets a match
// only when this is low. The tree is read from its end, so that the cost of what follows each node is known.
import { ANY_BYTE, type ByteSet, only } from "./byte-set.ts";
import { isAnchored, type Node, nodeCount, type Repeat, width } from "./tree.ts";

/** The cost of trying the rest of a pattern, or of a loop's body, at one place. */
interface Cost {
  /** The bytes that this part of the pattern can begin with. */
  readonly first: ByteSet;
  /** The most steps that the part takes when the next byte is not in `first`. */
  readonly miss: number;
  /** The most steps that the part takes on any text. */
  readonly steps: number;
  /** The further steps that are taken once the match can no longer fail, which happens only once. */
  readonly finalSteps: number;
  /** The number of ways in which the part can reach its end. */
  readonly ways: number;
  readonly cannotFail: boolean;
  readonly cannotFailAtEnd: boolean;
}

/** The facts about a text that the bound depends on. */
interface TextFacts {
  readonly length: number;
  /** Returns the length of the longest run of a set's bytes that the text can have. */
  readonly longestRun: (set: ByteSet) => number;
}

const END_OF_TEXT = only(256);
const MAY_FAIL = { cannotFail: false, cannotFailAtEnd: false };
const ACCEPT: Cost = {
  first: ANY_BYTE | END_OF_TEXT,
  miss: 0,
  steps: 1,
  finalSteps: 0,
  ways: 1,
  cannotFail: true,
  cannotFailAtEnd: true,
};

/** Returns the most steps that a match can take on a text up to this length. `toRegExp` must accept the tree. */
export function worstCase(
  root: Node,
  length: number,
  longestRun: TextFacts["longestRun"] = () => length,
): number {
  const { steps, finalSteps, cannotFail } = cost(root, ACCEPT, { length, longestRun });
  const total = finalSteps + (cannotFail || isAnchored(root) ? steps : steps * (length + 1));
  return Number.isNaN(total) ? Number.POSITIVE_INFINITY : total;
}

function cost(node: Node, next: Cost, text: TextFacts): Cost {
  switch (node.kind) {
    case "byte":
      return { ...next, first: node.set, miss: 1, steps: next.steps + 1, ...MAY_FAIL };
    case "sequence":
      return node.parts.reduceRight((rest, part) => cost(part, rest, text), next);
    case "choice":
      return anyOf(node.parts.map((part) => cost(part, next, text)));
    case "group":
      return cost(node.body, next, text);
    case "repeat":
      return repeated(node, next, text);
    case "look": {
      if (node.isBehind) return guarded(nodeCount(node), next);
      const { steps, finalSteps } = cost(node.body, ACCEPT, text);
      return guarded(steps + finalSteps, next);
    }
    default:
      return node.kind === "anchor" && node.anchor === "end"
        ? { ...guarded(1, next), first: END_OF_TEXT, miss: 1, cannotFailAtEnd: next.cannotFailAtEnd }
        : guarded(1, next);
  }
}

/** Returns the cost of a test that consumes nothing, followed by `next`. */
function guarded(steps: number, next: Cost): Cost {
  return { ...next, miss: next.miss + steps, steps: next.steps + steps, ...MAY_FAIL };
}

/**
 * Returns the cost of a choice. Branches that begin alike are added up first, so that a long list of words costs only
 * its largest group.
 */
function anyOf(branches: readonly Cost[]): Cost {
  const alike = new Map<string, Cost>();
  for (const branch of branches) {
    const key = branch.first.toString(32);
    const earlier = alike.get(key);
    alike.set(key, earlier ? either(earlier, branch) : branch);
  }
  return [...alike.values()].reduce(either);
}

/** Returns the cost of two branches. If no byte begins both, one of them fails at once. */
function either(a: Cost, b: Cost): Cost {
  const overlap = (a.first & b.first) !== 0n;
  return {
    first: a.first | b.first,
    miss: a.miss + b.miss,
    steps: overlap ? a.steps + b.steps : Math.max(a.steps + b.miss, a.miss + b.steps),
    finalSteps: Math.max(a.finalSteps, b.finalSteps),
    ways: overlap ? a.ways + b.ways : Math.max(a.ways, b.ways),
    cannotFail: a.cannotFail || b.cannotFail,
    cannotFailAtEnd: a.cannotFailAtEnd || b.cannotFailAtEnd,
  };
}

function repeated({ body, min, max, isLazy }: Repeat, next: Cost, text: TextFacts): Cost {
  if (max === 0) return next;
  if (max === 1) return min === 1 ? cost(body, next, text) : either(cost(body, next, text), next);

  // The cost on an empty text tells which bytes begin an iteration, and so which may follow one.
  const { first } = text.length > 0 ? cost(body, ACCEPT, { ...text, length: 0 }) : ACCEPT;
  const again = { first: first | next.first, miss: 1, steps: 1, finalSteps: 0, ways: 1, ...MAY_FAIL };
  const iteration = cost(body, again, text);
  const set = body.kind === "byte" ? body.set : undefined;
  // `.*$` runs to the end of the text, and never backtracks.
  const reachesEnd = set === ANY_BYTE && !isLazy && max === Number.POSITIVE_INFINITY;
  const endsWell = next.cannotFail || (reachesEnd && next.cannotFailAtEnd);
  const isFinal = endsWell && min <= 1;
  const span = set === undefined || isFinal ? text.length : Math.min(text.length, text.longestRun(set));
  const iterations = Math.min(max, Math.floor(span / width(body)[0])) + 1;
  // This is how often the head of the loop is reached. Each iteration that can end in two ways doubles it.
  const visits = iterations * iteration.ways ** (iterations - 1);
  // Any step of an iteration may be a return to the head, where both the body and the exit miss.
  const iterationSteps = (iteration.steps - 1) * (iteration.miss + next.miss);
  const isDecided = min === max || (iteration.first & next.first) === 0n;
  const exits = isFinal || (iteration.ways === 1 && isDecided) ? 1 : visits;
  return {
    first: min === 0 ? iteration.first | next.first : iteration.first,
    miss: iteration.miss + (min === 0 ? next.miss : 0),
    steps: (isFinal ? 1 : visits) * iterationSteps + exits * next.steps,
    finalSteps: (isFinal ? iterations * iterationSteps : 0) + next.finalSteps,
    ways: exits * next.ways,
    cannotFail: min === 0 && endsWell,
    cannotFailAtEnd: min === 0 && next.cannotFailAtEnd,
  };
}
