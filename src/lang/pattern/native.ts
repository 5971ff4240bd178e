// Translates a pattern's tree into a JavaScript RegExp, which V8 compiles to machine code.
import { ANY_BYTE, type ByteSet, range, ranges, UPPER_CASE, withBothCases } from "./byte-set.ts";
import { type Anchor, children, contains, isAnchored, type Node, width } from "./tree.ts";

const NOT_ASCII = range(0x80, 0xff);

const ANCHORS: Readonly<Record<Anchor, string>> = {
  start: "^",
  end: "$",
  "word-edge": "\\b",
  "no-word-edge": "\\B",
};

/**
 * Returns the RegExp for a tree, or undefined if JavaScript lacks some part of it or reads that differently than
 * PCRE.
 */
export function toRegExp(root: Node): RegExp | undefined {
  if (contains(root, differs) || !groupNumbers(root).every((number, at) => number === at + 1))
    return undefined;
  try {
    // With the `i` flag, V8 searches for a list of words far faster than when each letter is a class.
    const ignoresCase = !contains(root, mindsCase);
    const source = spell(root, ignoresCase ? UPPER_CASE : 0n);
    const regexp = new RegExp(isAnchored(root) ? `^${source}` : source, ignoresCase ? "i" : "");
    // V8 compiles at the first use, and only then finds that a pattern is too large for it.
    regexp.test("");
    return regexp;
  } catch {
    return undefined;
  }
}

function differs(node: Node): boolean {
  switch (node.kind) {
    case "atomic":
    case "reference":
    case "restart":
      return true;
    case "look":
      // JavaScript matches a look-behind from right to left, so only fixed text is sure to mean the same.
      return (
        node.isBehind && !(node.body.kind === "choice" ? node.body.parts : [node.body]).every(isFixedText)
      );
    case "repeat":
      // JavaScript refuses an iteration that matches nothing, and empties the groups before each iteration.
      return width(node.body)[0] === 0 || (node.max > 1 && contains(node.body, maySkipGroup));
    default:
      return false;
  }
}

function isFixedText(node: Node): boolean {
  return node.kind === "sequence" ? node.parts.every(isFixedText) : ["byte", "anchor"].includes(node.kind);
}

function maySkipGroup(node: Node): boolean {
  const isOptional = node.kind === "choice" || (node.kind === "repeat" && node.min === 0);
  return isOptional && groupNumbers(node).length > 0;
}

function groupNumbers(node: Node): number[] {
  const inside = children(node).flatMap(groupNumbers);
  return node.kind === "group" ? [node.number, ...inside] : inside;
}

/** Returns whether the `i` flag would change what a node matches. That flag also pairs the letters of Latin-1. */
function mindsCase(node: Node): boolean {
  if (node.kind !== "byte") return false;
  return withBothCases(node.set) !== node.set || ![0n, NOT_ASCII].includes(node.set & NOT_ASCII);
}

/** Writes a node in JavaScript's syntax. `implied` holds the bytes to leave out because the `i` flag adds them. */
function spell(node: Node, implied: ByteSet): string {
  const inside = children(node).map((child) => spell(child, implied));
  switch (node.kind) {
    case "byte":
      return node.set === ANY_BYTE ? "[^]" : spellSet(node.set & ~implied);
    case "anchor":
      return ANCHORS[node.anchor];
    case "choice":
      return `(?:${inside.join("|")})`;
    case "group":
      return `(${inside})`;
    case "look":
      return `(?${node.isBehind ? "<" : ""}${node.isNegated ? "!" : "="}${inside})`;
    case "repeat":
      return `(?:${inside}){${node.min},${Number.isFinite(node.max) ? node.max : ""}}${node.isLazy ? "?" : ""}`;
    default:
      return inside.join("");
  }
}

function spellSet(set: ByteSet): string {
  const byte = (code: number): string => `\\x${code.toString(16).padStart(2, "0")}`;
  const members = ranges(set).map(([first, last]) =>
    first === last ? byte(first) : `${byte(first)}-${byte(last)}`,
  );
  const isOneByte = set !== 0n && (set & (set - 1n)) === 0n;
  return isOneByte ? members.join("") : `[${members.join("")}]`;
}
