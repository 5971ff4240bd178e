// A configuration as it is written.
import type { Position } from "../../base/position.ts";

export interface Token extends Position {
  readonly text: string;
  /** The quote that opened it, or nothing. */
  readonly quote: string;
  /** For a quote that the line's end cut short. */
  readonly isUnclosed: boolean;
  /** All of the file from just inside the quote, for prose that is to be read as it stands. */
  readonly onward: string;
}

/** Lines that are kept as text, and the number of the first. */
export interface RawLines {
  readonly text: string;
  readonly line: number;
}

/** A directive or a section, as written. Nothing here knows what it means. */
export interface Statement {
  /** For a section, with its angle brackets: `<Directory>`. */
  readonly name: string;
  readonly args: readonly Token[];
  /** What follows the name, as written. */
  readonly rest: string;
  readonly at: Position;
  readonly children: Statement[];
  /** For a `<Macro>`, whose lines mean nothing until its parameters are filled in. */
  body?: RawLines | undefined;
  /** For a conditional section that the end of the file closed, which Apache 2.4 allows if it is true. */
  isUnclosed?: boolean;
}

/** Makes a statement that stands in no file. Its words are quoted, so each stays one argument. */
export function statementOf(name: string, words: readonly string[], at: Position): Statement {
  const args = words.map((text) => ({ ...at, text, quote: '"', isUnclosed: false, onward: "" }));
  return { name, args, rest: words.map((word) => `"${word}"`).join(" "), at, children: [] };
}

/** The first statement that passes a test, at any depth. */
export function findStatement(
  statements: readonly Statement[],
  test: (statement: Statement) => boolean,
): Statement | undefined {
  for (const statement of statements) {
    const found = test(statement) ? statement : findStatement(statement.children, test);
    if (found) return found;
  }
  return undefined;
}
