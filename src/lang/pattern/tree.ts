import { ANY_BYTE, type ByteSet } from "./byte-set.ts";

export type Anchor = "start" | "end" | "word-edge" | "no-word-edge";

export interface Repeat {
  readonly kind: "repeat";
  readonly body: Node;
  readonly min: number;
  readonly max: number;
  readonly isLazy: boolean;
}

export interface Look {
  readonly kind: "look";
  readonly body: Node;
  readonly isBehind: boolean;
  readonly isNegated: boolean;
}

/** A node of a pattern's tree. Flags are already applied: a letter that ignores case is a set of two bytes. */
export type Node =
  /** A byte that was written as a literal also has its `character`, in lower case. */
  | { readonly kind: "byte"; readonly set: ByteSet; readonly character?: string }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly Node[] }
  | { readonly kind: "group"; readonly body: Node; readonly number: number }
  | { readonly kind: "atomic"; readonly body: Node }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  | { readonly kind: "reference"; readonly number: number; readonly ignoresCase: boolean }
  /** A restart is `\K`, which moves the start of the match. */
  | { readonly kind: "restart" }
  | Repeat
  | Look;

export interface Tree {
  readonly root: Node;
  readonly groupCount: number;
  readonly groupNames: ReadonlyMap<string, number>;
}

export function children(node: Node): readonly Node[] {
  return "parts" in node ? node.parts : "body" in node ? [node.body] : [];
}

/** Returns whether the test holds for the node, or for any inside it. */
export function contains(node: Node, test: (node: Node) => boolean): boolean {
  return test(node) || children(node).some((child) => contains(child, test));
}

export function hasReference(node: Node): boolean {
  return contains(node, ({ kind }) => kind === "reference");
}

export function nodeCount(node: Node): number {
  return children(node).reduce((count, child) => count + nodeCount(child), 1);
}

/** Returns the fewest and the most bytes that a node can match. */
export function width(node: Node): readonly [least: number, most: number] {
  switch (node.kind) {
    case "byte":
      return [1, 1];
    case "sequence":
      return node.parts.map(width).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
    case "choice":
      return node.parts.map(width).reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
    case "repeat": {
      const [least, most] = width(node.body);
      return [least * node.min, most && node.max && most * node.max];
    }
    case "group":
    case "atomic":
      return width(node.body);
    case "reference":
      return [0, Number.POSITIVE_INFINITY];
    default:
      return [0, 0];
  }
}

/** Returns whether every way through a node begins with one that passes the test. */
function beginsWith(node: Node, test: (node: Node) => boolean): boolean {
  if (node.kind === "choice") return node.parts.every((part) => beginsWith(part, test));
  const [first] = node.kind === "sequence" || node.kind === "group" ? children(node) : [];
  return first ? beginsWith(first, test) : test(node);
}

function isStart(node: Node): boolean {
  return node.kind === "anchor" && node.anchor === "start";
}

function skipsAnything(node: Node): boolean {
  if (node.kind !== "repeat" || Number.isFinite(node.max)) return false;
  return node.body.kind === "byte" && node.body.set === ANY_BYTE;
}

/** Returns whether a match need only be tried at the start. If `.*x` does not match from there, it matches from nowhere. */
export function isAnchored(root: Node): boolean {
  return beginsWith(root, hasReference(root) ? isStart : (node) => isStart(node) || skipsAnything(node));
}
