// These types describe a configuration as it is written.
import type { Position } from "../../base/position.ts";

export interface Token extends Position {
  readonly text: string;
  /** This is the quote that opened the token, or an empty string. */
  readonly quote: string;
  /** Is true if the line ended before the closing quote. */
  readonly isUnclosed: boolean;
  /** Holds the rest of the file from just inside the quote, for an argument that is read as prose. */
  readonly onward: string;
}

/** Holds lines that are kept as text, and the number of the first one. */
export interface RawLines {
  readonly text: string;
  readonly line: number;
}

/** A statement is a directive or a section as it is written, before it is given any meaning. */
export interface Statement {
  /** A section's name has its angle brackets, as in `<Directory>`. */
  readonly name: string;
  readonly args: readonly Token[];
  /** This is the text that follows the name, as written. */
  readonly rest: string;
  readonly at: Position;
  readonly children: Statement[];
  /** A `<Macro>` keeps its lines as text, since they mean nothing until its parameters are filled in. */
  body?: RawLines | undefined;
  /**
   * Is true for a conditional section that the end of the file closed. Apache 2.4 allows that if the condition is
   * true.
   */
  isUnclosed?: boolean;
}

/** Makes a statement that stands in no file. Its words are quoted, so each stays one argument. */
export function statementOf(name: string, words: readonly string[], at: Position): Statement {
  const args = words.map((text) => ({ ...at, text, quote: '"', isUnclosed: false, onward: "" }));
  return { name, args, rest: words.map((word) => `"${word}"`).join(" "), at, children: [] };
}

/** Returns the first statement that passes a test, at any depth. */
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
