import type { Bytes } from "../base/bytes.ts";
import { matchPattern } from "../pattern/pattern.ts";
import type { Expression, Text } from "./expression.ts";
import type { ReadVariable } from "./variables.ts";

export function fillText(text: Text, read: ReadVariable): Bytes {
  let filled = "";
  for (const part of text) {
    filled += typeof part === "string" ? part : (read(part) ?? ("unset" in part ? part.unset : ""));
  }
  return filled;
}

/** `groups` is filled with those of the last regular expression that matches. */
export function evaluate(
  expression: Expression,
  read: ReadVariable,
  groups?: (Bytes | undefined)[],
): boolean {
  switch (expression.kind) {
    case "constant":
      return expression.value;
    case "not":
      return !evaluate(expression.operand, read, groups);
    case "and":
      return expression.operands.every((operand) => evaluate(operand, read, groups));
    case "or":
      return expression.operands.some((operand) => evaluate(operand, read, groups));
    case "equal":
      return fillText(expression.left, read) === fillText(expression.right, read);
    case "match": {
      const found = matchPattern(expression.pattern, fillText(expression.subject, read));
      if (found) groups?.splice(0, groups.length, ...found.groups);
      return found !== undefined;
    }
  }
}
