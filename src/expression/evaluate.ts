import type { Bytes } from "../base/bytes.ts";
import { testPattern } from "../pattern/pattern.ts";
import type { Expression, Text } from "./expression.ts";
import type { ReadVariable } from "./variables.ts";

export function fillText(text: Text, read: ReadVariable): Bytes {
  let filled = "";
  for (const part of text) {
    filled += typeof part === "string" ? part : (read(part) ?? ("unset" in part ? part.unset : ""));
  }
  return filled;
}

export function evaluate(expression: Expression, read: ReadVariable): boolean {
  switch (expression.kind) {
    case "constant":
      return expression.value;
    case "not":
      return !evaluate(expression.operand, read);
    case "and":
      return expression.operands.every((operand) => evaluate(operand, read));
    case "or":
      return expression.operands.some((operand) => evaluate(operand, read));
    case "equal":
      return fillText(expression.left, read) === fillText(expression.right, read);
    case "match":
      return testPattern(expression.pattern, fillText(expression.subject, read));
  }
}
