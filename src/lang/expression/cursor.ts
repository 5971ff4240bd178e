import { ExpressionError } from "./expression.ts";

/** How deep brackets, `!`, functions and `%{…}` may stand inside each other. */
export const DEEPEST = 32;

/** A place in an expression's source. Every token that it is given must be sticky. */
export class Cursor {
  at = 0;
  private depth = 0;
  private readonly source: string;

  constructor(source: string) {
    this.source = source;
  }

  /** Takes a token exactly here, as inside a string. */
  takeHere(token: RegExp): RegExpExecArray | undefined {
    token.lastIndex = this.at;
    const found = token.exec(this.source) ?? undefined;
    if (found) this.at = token.lastIndex;
    return found;
  }

  /** Passes over spaces, and returns the place after them. */
  skipSpaces(): number {
    this.takeHere(/\s+/y);
    return this.at;
  }

  take(token: RegExp): RegExpExecArray | undefined {
    this.skipSpaces();
    return this.takeHere(token);
  }

  expect(token: RegExp, wanted: string): RegExpExecArray {
    return this.take(token) ?? this.refuse(wanted);
  }

  since(start: number): string {
    return this.source.slice(start, this.at);
  }

  nested<T>(read: () => T): T {
    if (++this.depth > DEEPEST + 1) this.fail(`it is nested deeper than ${DEEPEST}`, this.at);
    const result = read();
    this.depth--;
    return result;
  }

  refuse(wanted: string): never {
    const { at } = this;
    const [found] = this.takeHere(/\S{1,40}/y) ?? [];
    this.fail(found ? `${found} stands where ${wanted} should` : `it ends where ${wanted} should stand`, at);
  }

  fail(message: string, at: number): never {
    throw new ExpressionError(message, at + 1);
  }
}
