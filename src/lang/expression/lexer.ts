import { Cursor } from "../cursor.ts";
import { ExpressionError } from "./expression.ts";

/** Brackets, `!`, functions and `%{…}` may be nested this deep. */
const MAX_DEPTH = 32;

/** A cursor that reads the tokens of an expression, and reports errors with their column. */
export class Lexer extends Cursor {
  private depth = 0;

  /** Moves past any spaces, and returns the position after them. */
  skipSpaces(): number {
    this.take(/\s+/y);
    return this.at;
  }

  /** Takes the next token after any spaces, if the sticky regular expression matches it. */
  token(token: RegExp): RegExpExecArray | undefined {
    this.skipSpaces();
    return this.take(token);
  }

  /** Takes a token that must come next. `wanted` describes it in the error. */
  expect(token: RegExp, wanted: string): RegExpExecArray {
    const found = this.token(token);
    if (found) return found;
    const { at } = this;
    const [other] = this.take(/\S{1,40}/y) ?? [];
    this.fail(other ? `${other} stands where ${wanted} should` : `it ends where ${wanted} should stand`, at);
  }

  /** Runs `read` one level deeper, and fails past `MAX_DEPTH`. */
  nested<T>(read: () => T): T {
    if (++this.depth > MAX_DEPTH + 1) this.fail(`it is nested deeper than ${MAX_DEPTH}`, this.at);
    const result = read();
    this.depth--;
    return result;
  }

  fail(message: string, at: number): never {
    throw new ExpressionError(message, at + 1);
  }
}
