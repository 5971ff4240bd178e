import type { Position } from "../../base/position.ts";
import type { Expression } from "./expression.ts";

/** An expression that decides whether a line applies, with what `explain` says of it. */
export interface Condition {
  readonly kind: "expression";
  readonly at: Position;
  readonly directive: string;
  /** As it was written. */
  readonly text: string;
  readonly expression: Expression;
}

/** For a line that has no expression of its own, or whose own could not be read. */
export function fixedCondition(value: boolean, directive: string, at: Position): Condition {
  return { kind: "expression", at, directive, text: "", expression: { kind: "constant", value } };
}
