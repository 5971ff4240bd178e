import { setFlagsFromString } from "node:v8";
import { toBytes } from "../../base/bytes.ts";
import { DirectiveError, quote } from "../problem.ts";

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

function lowerLetter(piece: string): string {
  return piece.length === 1 ? piece.toLowerCase() : piece;
}

/**
 * An extended regular expression over bytes. JavaScript would misread the POSIX brackets corrected here.
 * With `inLowerCase` it is for text in lower case: the linear engine has no flag for that.
 */
export function regularExpression(source: string, inLowerCase = false): RegExp {
  const translated = toBytes(source).replace(/\\.|\[:(\w+):\]|(\[\^?)\]/gs, (piece, name, opening) => {
    if (opening) return `${opening}\\]`;
    const members = name ? POSIX_CLASSES.get(name) : piece;
    if (members === undefined) throw new DirectiveError(`${quote(piece)} is not a character class`);
    return members;
  });
  try {
    const pattern = new RegExp(
      inLowerCase ? translated.replace(/\\.|[A-Z]/gs, lowerLetter) : translated,
      "s",
    );
    // Compiling is lazy, and a pattern that is too large fails only then.
    pattern.test("");
    return pattern;
  } catch (error) {
    const reason = (error as Error).message.split(": ").at(-1)?.toLowerCase();
    throw new DirectiveError(`${quote(source)} is not a regular expression: ${reason}`);
  }
}
