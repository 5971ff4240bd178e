import type { Condition } from "../../../lang/expression/condition.ts";
import { ExpressionError, type Text, textOf } from "../../../lang/expression/expression.ts";
import { parseExpression, parseText } from "../../../lang/expression/parse.ts";
import type { ExpressionOrigin } from "../../../lang/expression/words.ts";
import { quote, Unsupported } from "../../problem.ts";
import { type Call, warn } from "../directive.ts";
import { type Stage, warnIfDecided, warnOfMissing } from "./variables.ts";

/** An error shows this many characters of an expression on each side of the fault. */
const SHOWN_LENGTH = 60;

function parsed<T>(source: string, call: Call, parse: (source: string, limits: ExpressionOrigin) => T): T {
  try {
    return parse(source, { isHtaccess: call.overrides !== undefined });
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    const at = error.column - 1;
    const before = `${at > SHOWN_LENGTH ? "…" : ""}${source.slice(Math.max(0, at - SHOWN_LENGTH), at)}`;
    const after = `${source.slice(at, at + SHOWN_LENGTH)}${source.length > at + SHOWN_LENGTH ? "…" : ""}`;
    throw new Unsupported(
      `The expression has a fault at column ${error.column}, ${quote(`${before}▶${after}`)}: ${error.message}`,
    );
  }
}

export function expression(text: string, call: Call, stage: Stage): Condition {
  const { at, name: directive } = call.statement;
  const condition = {
    kind: "expression",
    at,
    directive,
    text,
    expression: parsed(text, call, parseExpression),
  } as const;
  warnOfMissing(textOf(condition.expression), call);
  warnIfDecided(condition, stage, call);
  return condition;
}

/** Parses an expression whose value is a string. */
export function stringExpression(source: string, call: Call): Text {
  const text = parsed(source, call, parseText);
  warnOfMissing(text, call);
  return text;
}

/**
 * Parses the `%{...}` in an argument that is usually plain text. Returns undefined if there is none or it is
 * malformed, since such arguments have always been accepted.
 */
export function expressionIfAny(source: string, call: Call): Text | undefined {
  if (!source.includes("%{")) return undefined;
  try {
    return stringExpression(source, call);
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
    warn(call, "not-honoured", `${error.message}. So %{ stays as it is`, "Correct it, or write \\%{");
    return undefined;
  }
}
