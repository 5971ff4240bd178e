import { type Expression, ExpressionError, type Text } from "../../../expression/expression.ts";
import { parseExpression, parseText } from "../../../expression/parse.ts";
import { quote, Unsupported } from "../../problem.ts";

function parsed<T>(source: string, parse: (source: string) => T): T {
  try {
    return parse(source);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    throw new Unsupported(
      `The expression ${quote(source)} cannot be used. ${error.message}`,
      "Use variables, strings, numbers, ==, !=, =~, !~, -z, -n, !, &&, || and brackets",
    );
  }
}

export function expression(source: string): Expression {
  return parsed(source, parseExpression);
}

/** An expression whose value is a string. */
export function stringExpression(source: string): Text {
  return parsed(source, parseText);
}
