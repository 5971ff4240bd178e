// Finds out before any request whether a condition can be true, and whether it can be false.
import type { Bytes } from "../../base/bytes.ts";
import { PatternTimeout } from "../pattern/pattern.ts";
import { Evaluation, EvaluationError } from "./evaluate.ts";
import { type Expression, literal, type Part, partsOf, textOf } from "./expression.ts";

/** Returns every value that a part can have where the condition stands, or undefined if there are too many. */
export type Domain = (part: Part) => readonly Bytes[] | undefined;

export interface Outcomes {
  readonly canHold: boolean;
  readonly canFail: boolean;
}

const EITHER: Outcomes = { canHold: true, canFail: true };

export function outcomesOf(expression: Expression, domain: Domain): Outcomes {
  if (expression.kind === "not") {
    const { canHold, canFail } = outcomesOf(expression.operand, domain);
    return { canHold: canFail, canFail: canHold };
  }
  if (expression.kind !== "and" && expression.kind !== "or") return tryEachValue(expression, domain);
  const all = expression.operands.map((operand) => outcomesOf(operand, domain));
  const [holding, failing] = [all.map(({ canHold }) => canHold), all.map(({ canFail }) => canFail)];
  return expression.kind === "and"
    ? {
        canHold: !holding.includes(false) && !asksForTwoValues(expression.operands),
        canFail: failing.includes(true),
      }
    : { canHold: holding.includes(true), canFail: !failing.includes(false) };
}

/** Evaluates a test for each value of its one variable. A test of several variables may go either way. */
function tryEachValue(test: Expression, domain: Domain): Outcomes {
  const [part, ...others] = partsOf(textOf(test)).filter(
    (each) => each.source !== "function" || each.name.startsWith("file"),
  );
  const values = part ? domain(part) : [""];
  if (!values || others.length > 0 || test.kind === "file") return EITHER;
  try {
    const results = values.map((value) =>
      new Evaluation({ read: () => value, testFile: () => false, readFile: () => "" }).test(test),
    );
    return { canHold: results.includes(true), canFail: results.includes(false) };
  } catch (error) {
    if (error instanceof PatternTimeout || error instanceof EvaluationError) return EITHER;
    throw error;
  }
}

/** Returns whether operands require two values of one variable, as `%{HTTP_HOST} == 'a' && %{HTTP_HOST} == 'b'` does. */
function asksForTwoValues(operands: readonly Expression[]): boolean {
  const wanted = new Map<string, Bytes>();
  for (const operand of operands) {
    if (operand.kind !== "compare" || operand.operator !== "==") continue;
    const [part, ...others] = operand.left;
    const value = literal(operand.right);
    if (typeof part !== "object" || others.length > 0 || value === undefined) continue;
    if (!part.written || partsOf([part]).some(({ source }) => source === "group")) continue;
    if ((wanted.get(part.written) ?? value) !== value) return true;
    wanted.set(part.written, value);
  }
  return false;
}
