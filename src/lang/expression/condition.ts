import type { Position } from "../../base/position.ts";
import type { Expression } from "./expression.ts";

/** A condition is an expression that decides whether a line applies, with the details that `explain` shows. */
export interface Condition {
  readonly kind: "expression";
  readonly at: Position;
  readonly directive: string;
  /** The expression as it was written. */
  readonly text: string;
  readonly expression: Expression;
}

/** Returns a constant condition, for a line that has no expression or whose expression could not be read. */
export function fixedCondition(value: boolean, directive: string, at: Position): Condition {
  return { kind: "expression", at, directive, text: "", expression: { kind: "constant", value } };
}
