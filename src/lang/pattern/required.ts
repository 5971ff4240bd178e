// Finds what every match of a pattern must contain. A text that lacks it is a miss, found in linear time.
import type { Bytes } from "../../base/bytes.ts";
import { children, contains, type Node, width } from "./tree.ts";

const NOTHING: Node = { kind: "sequence", parts: [] };

/** Returns the nodes that a match passes one after another, with sequences and groups flattened. */
function steps(node: Node, found: Node[] = []): readonly Node[] {
  if (node.kind !== "sequence" && node.kind !== "group") found.push(node);
  else for (const child of children(node)) steps(child, found);
  return found;
}

/** Returns the longest literal text that every match contains, in lower case. */
export function requiredText(root: Node): Bytes {
  let longest: string[] = [];
  let run: string[] = [];
  for (const step of steps(root)) {
    const character = step.kind === "byte" ? step.character : undefined;
    if (character === undefined) run = [];
    else if (run.push(character) >= longest.length) longest = run;
  }
  return longest.join("");
}

function isLoopFree(node: Node): boolean {
  return !contains(node, ({ kind }) => !["byte", "sequence", "choice", "group"].includes(kind));
}

function withoutGroups(node: Node): Node {
  if (node.kind === "group") return withoutGroups(node.body);
  return "parts" in node ? { kind: node.kind, parts: node.parts.map(withoutGroups) } : node;
}

/**
 * Returns the longest piece without a loop that every match contains, such as a list of words. It may match the empty
 * text.
 */
export function requiredPiece(node: Node): Node {
  if (isLoopFree(node)) return withoutGroups(node);
  if (node.kind === "choice") return { kind: "choice", parts: node.parts.map(requiredPiece) };
  if (node.kind === "repeat") return node.min > 0 ? requiredPiece(node.body) : NOTHING;
  if (node.kind !== "sequence" && node.kind !== "group") return NOTHING;
  const pieces: Node[] = [];
  let run: Node[] = [];
  for (const step of [...steps(node), undefined]) {
    if (step && isLoopFree(step)) {
      run.push(withoutGroups(step));
    } else {
      pieces.push({ kind: "sequence", parts: run }, step ? requiredPiece(step) : NOTHING);
      run = [];
    }
  }
  return pieces.reduce((best, piece) => (width(piece)[0] > width(best)[0] ? piece : best));
}
