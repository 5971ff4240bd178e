// An upper bound on the steps that plain backtracking can take. V8 cannot be stopped, so it is asked only
// when this is low. The tree is read from its end, so that each node knows what follows it.
import { ANY_BYTE, type ByteSet, only } from "./byte-set.ts";
import { isAnchored, type Node, nodeCount, type Repeat, width } from "./tree.ts";

/** The cost of trying the rest of a pattern, or of a loop's body, at one place. */
interface Cost {
  /** The bytes that it can begin with. */
  readonly first: ByteSet;
  /** The most steps when another byte comes next. */
  readonly miss: number;
  /** The most steps. */
  readonly steps: number;
  /** The further steps of a try that can no longer fail, of which there is only one. */
  readonly finalSteps: number;
  /** In how many ways it can reach its end. */
  readonly ways: number;
  readonly cannotFail: boolean;
  readonly cannotFailAtEnd: boolean;
}

/** What is known of the text. */
interface Text {
  readonly length: number;
  /** No more bytes of the set than this stand in a row. */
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

/** For a tree that `toRegExp` takes, and any text up to this length. */
export function worstCase(root: Node, length: number, longestRun: Text["longestRun"] = () => length): number {
  const { steps, finalSteps, cannotFail } = cost(root, ACCEPT, { length, longestRun });
  const total = finalSteps + (cannotFail || isAnchored(root) ? steps : steps * (length + 1));
  return Number.isNaN(total) ? Number.POSITIVE_INFINITY : total;
}

function cost(node: Node, next: Cost, text: Text): Cost {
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

/** A test that consumes nothing. */
function guarded(steps: number, next: Cost): Cost {
  return { ...next, miss: next.miss + steps, steps: next.steps + steps, ...MAY_FAIL };
}

/** Branches that begin alike are added up first, so that a long list of words costs only its largest group. */
function anyOf(branches: readonly Cost[]): Cost {
  const alike = new Map<string, Cost>();
  for (const branch of branches) {
    const key = branch.first.toString(32);
    const earlier = alike.get(key);
    alike.set(key, earlier ? either(earlier, branch) : branch);
  }
  return [...alike.values()].reduce(either);
}

/** If no byte begins both branches, one of them fails at once. */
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

function repeated({ body, min, max, isLazy }: Repeat, next: Cost, text: Text): Cost {
  if (max === 0) return next;
  if (max === 1) return min === 1 ? cost(body, next, text) : either(cost(body, next, text), next);

  // A look at a text of no length tells what a round begins with, and so what may follow one.
  const { first } = text.length > 0 ? cost(body, ACCEPT, { ...text, length: 0 }) : ACCEPT;
  const again = { first: first | next.first, miss: 1, steps: 1, finalSteps: 0, ways: 1, ...MAY_FAIL };
  const round = cost(body, again, text);
  const set = body.kind === "byte" ? body.set : undefined;
  // `.*$` runs to the end, and is done.
  const reachesEnd = set === ANY_BYTE && !isLazy && max === Number.POSITIVE_INFINITY;
  const endsWell = next.cannotFail || (reachesEnd && next.cannotFailAtEnd);
  const isFinal = endsWell && min <= 1;
  const span = set === undefined || isFinal ? text.length : Math.min(text.length, text.longestRun(set));
  const rounds = Math.min(max, Math.floor(span / width(body)[0])) + 1;
  // How often the head of the loop is reached. Each round that can end in two ways doubles it.
  const visits = rounds * round.ways ** (rounds - 1);
  // Any step of a round may be a return to the head, where both the round and the exit miss.
  const roundSteps = (round.steps - 1) * (round.miss + next.miss);
  const isDecided = min === max || (round.first & next.first) === 0n;
  const exits = isFinal || (round.ways === 1 && isDecided) ? 1 : visits;
  return {
    first: min === 0 ? round.first | next.first : round.first,
    miss: round.miss + (min === 0 ? next.miss : 0),
    steps: (isFinal ? 1 : visits) * roundSteps + exits * next.steps,
    finalSteps: (isFinal ? rounds * roundSteps : 0) + next.finalSteps,
    ways: exits * next.ways,
    cannotFail: min === 0 && endsWell,
    cannotFailAtEnd: min === 0 && next.cannotFailAtEnd,
  };
}
