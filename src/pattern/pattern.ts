import { setFlagsFromString } from "node:v8";
import { type Bytes, toBytes } from "../base/bytes.ts";

// Clients choose the text that these patterns run on. With this, V8 turns to a linear engine rather than hang.
setFlagsFromString("--enable-experimental-regexp-engine-on-excessive-backtracks");

const POSIX_CLASSES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    alnum: "a-zA-Z0-9",
    alpha: "a-zA-Z",
    blank: " \\t",
    cntrl: "\\x00-\\x1f\\x7f",
    digit: "0-9",
    graph: "!-~",
    lower: "a-z",
    print: " -~",
    punct: "!-/:-@\\[-`{-~",
    space: " \\t-\\r",
    upper: "A-Z",
    xdigit: "0-9a-fA-F",
  }),
);

/** A regular expression over bytes. It is plain data, so that it can be sent to a worker. */
export interface Pattern {
  /** As it was written. */
  readonly source: string;
  readonly regexp: RegExp;
  /** Then `regexp` is for text in lower case: the linear engine has no flag for that. */
  readonly ignoresCase: boolean;
}

export interface PatternMatch {
  /** Where the match begins. */
  readonly index: number;
  /** The whole match, then each group. */
  readonly groups: readonly (Bytes | undefined)[];
}

/** The source is no regular expression. The message says why. */
export class PatternError extends Error {}

/** A match took too long and was given up, so the request has to be refused. */
export class PatternTimeout extends Error {}

export function compilePattern(source: string, ignoresCase = false): Pattern {
  const translated = toBytes(source).replace(/\\.|\[:(\w+):\]|(\[\^?)\]/gs, (piece, name, opening) => {
    if (opening) return `${opening}\\]`;
    const members = name ? POSIX_CLASSES.get(name) : piece;
    if (members === undefined) throw new PatternError(`${piece} is not a character class`);
    return members;
  });
  try {
    const regexp = new RegExp(ignoresCase ? translated.replace(/\\.|[A-Z]/gs, lowerLetter) : translated, "s");
    // Compiling is lazy, and a pattern that is too large fails only then.
    regexp.test("");
    return { source, regexp, ignoresCase };
  } catch (error) {
    throw new PatternError((error as Error).message.split(": ").at(-1)?.toLowerCase());
  }
}

function lowerLetter(piece: string): string {
  return piece.length === 1 ? piece.toLowerCase() : piece;
}

export function matchPattern({ regexp, ignoresCase }: Pattern, text: Bytes): PatternMatch | undefined {
  const found = regexp.exec(ignoresCase ? text.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : text);
  return found ? { index: found.index, groups: found } : undefined;
}

export function testPattern(pattern: Pattern, text: Bytes): boolean {
  return matchPattern(pattern, text) !== undefined;
}
