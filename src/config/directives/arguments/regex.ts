import { compilePattern, type Pattern, PatternError } from "../../../lang/pattern/pattern.ts";
import { DirectiveError, quote } from "../../problem.ts";

export function regularExpression(source: string, ignoresCase = false): Pattern {
  try {
    return compilePattern(source, ignoresCase);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw new DirectiveError(`${quote(source)} is not a regular expression: ${error.message}`);
  }
}
