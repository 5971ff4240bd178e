// Parses the parts of a pattern that match one byte: escapes, and classes in brackets.

import type { Cursor } from "../cursor.ts";
import { type ByteSet, bytesMatching, complement, only, range, withBothCases } from "./byte-set.ts";
import { PatternError } from "./errors.ts";

const POSIX_CLASSES: ReadonlyMap<string, RegExp> = new Map(
  Object.entries({
    alnum: /[a-zA-Z0-9]/,
    alpha: /[a-zA-Z]/,
    ascii: /[\x00-\x7f]/,
    blank: /[ \t]/,
    cntrl: /[\x00-\x1f\x7f]/,
    digit: /\d/,
    graph: /[!-~]/,
    lower: /[a-z]/,
    print: /[ -~]/,
    punct: /[!-/:-@[-`{-~]/,
    space: /[ \t-\r]/,
    upper: /[A-Z]/,
    word: /\w/,
    xdigit: /[0-9a-fA-F]/,
  }),
);

export const WORD = bytesMatching(/\w/);

/** The sets of `\d`, `\w` and the like. Each capital letter has the complement of its small letter's set. */
const CLASS_ESCAPES: ReadonlyMap<string, ByteSet> = new Map(
  Object.entries({ d: /\d/, w: /\w/, s: /[ \t-\r]/, h: /[ \t\xa0]/, v: /[\n-\r\x85]/ }).flatMap(
    ([letter, members]) => [
      [letter, bytesMatching(members)],
      [letter.toUpperCase(), complement(bytesMatching(members))],
    ],
  ),
);

const CONTROL_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };

/** A member of a class is one byte, which can be the end of a range, or a set of bytes, which cannot. */
type ClassMember = number | ByteSet;

export function toSet(member: ClassMember, ignoresCase: boolean): ByteSet {
  if (typeof member !== "number") return member;
  return ignoresCase ? withBothCases(only(member)) : only(member);
}

/** Reads what follows a backslash. A letter with no meaning stands for itself, as in POSIX. */
export function readEscape(cursor: Cursor): ClassMember {
  const hex = cursor.take(/x\{([\da-fA-F]+)\}|x([\da-fA-F]{1,2})|u([\da-fA-F]{4})/y);
  if (hex) return numbered(hex, 16);
  const octal = cursor.take(/o\{([0-7]+)\}|([0-3][0-7]{0,2}|[4-7][0-7]?)/y);
  if (octal) return numbered(octal, 8);
  const control = cursor.take(/c[ -~]/y);
  if (control) return control[0].toUpperCase().charCodeAt(1) ^ 0x40;
  const property = cursor.take(/([pP])(?:\{(\^?)([\w&]+)\}|([CLMNPSZ]))/y);
  if (property) {
    const [, letter, not, long, short = ""] = property;
    const set = unicodeProperty(long ?? short);
    return (letter === "P") === (not === "^") ? set : complement(set);
  }
  const character = cursor.next();
  if (!character) throw new PatternError("it ends with a backslash");
  return CLASS_ESCAPES.get(character) ?? CONTROL_ESCAPES[character] ?? character.charCodeAt(0);
}

/** Returns the byte that an escape's digits give. A code above 255 is not a byte, so it matches nothing. */
function numbered([, ...digits]: RegExpExecArray, base: number): ClassMember {
  const code = Number.parseInt(digits.join(""), base);
  return code < 256 ? code : 0n;
}

function unicodeProperty(name: string): ByteSet {
  for (const spelling of [name.replace("L&", "LC"), `Script=${name}`]) {
    try {
      return bytesMatching(new RegExp(`\\p{${spelling}}`, "u"));
    } catch {}
  }
  throw new PatternError(`\\p{${name}} is not a Unicode property`);
}

/** Reads a class from after its `[` to its `]`. */
export function readClass(cursor: Cursor, ignoresCase: boolean): ByteSet {
  const isNegated = cursor.skip("^");
  let set = 0n;
  do {
    const first = readMember(cursor, ignoresCase);
    if (!cursor.take(/-(?!\])/y)) {
      set |= toSet(first, ignoresCase);
      continue;
    }
    const last = readMember(cursor, ignoresCase);
    if (typeof first !== "number" || typeof last !== "number") {
      for (const member of [first, 0x2d, last]) set |= toSet(member, ignoresCase);
    } else if (first <= last) {
      set |= ignoresCase ? withBothCases(range(first, last)) : range(first, last);
    } else {
      throw new PatternError(`the range ${String.fromCharCode(first, 0x2d, last)} runs backwards`);
    }
  } while (!cursor.skip("]"));
  return isNegated ? complement(set) : set;
}

function readMember(cursor: Cursor, ignoresCase: boolean): ClassMember {
  const [written, not, name = ""] = cursor.take(/\[:(\^?)(\w+):\]/y) ?? [];
  if (written) {
    const members = POSIX_CLASSES.get(name);
    if (!members) throw new PatternError(`${written} is not a character class`);
    const set = ignoresCase ? withBothCases(bytesMatching(members)) : bytesMatching(members);
    return not ? complement(set) : set;
  }
  const character = cursor.next();
  if (!character) throw new PatternError("a [ is never closed");
  return character === "\\" ? readEscape(cursor) : character.charCodeAt(0);
}
