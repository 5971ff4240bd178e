// Parses PCRE's syntax, with Apache 2.4's defaults: a dot matches a line feed, and `$` only the very end.
import type { Bytes } from "../../base/bytes.ts";
import { Cursor } from "../cursor.ts";
import { ANY_BYTE, complement, only } from "./byte-set.ts";
import { readClass, readEscape, toSet } from "./classes.ts";
import { PatternError } from "./errors.ts";
import type { Node, Tree } from "./tree.ts";

const MAX_DEPTH = 250;

const START: Node = { kind: "anchor", anchor: "start" };
const END: Node = { kind: "anchor", anchor: "end" };
const NOT_LINE_FEED: Node = { kind: "byte", set: complement(only(10)) };

/** The escapes that cannot stand in a class. A string is the longer pattern that the escape is short for. */
const ESCAPES: Readonly<Record<string, Node | string>> = {
  A: START,
  G: START,
  z: END,
  Z: "(?=\\n?\\z)",
  b: { kind: "anchor", anchor: "word-edge" },
  B: { kind: "anchor", anchor: "no-word-edge" },
  K: { kind: "restart" },
  C: { kind: "byte", set: ANY_BYTE },
  N: NOT_LINE_FEED,
  R: "(?>\\r\\n|\\v)",
  X: "(?>\\r\\n|.)",
};

const UNSUPPORTED: readonly (readonly [RegExp, string])[] = [
  [/\(\?(?:R|[+-]?\d|&|P>)|\\g[<'][+-]?\w+[>']/y, "recursion"],
  [/\(\?\(/y, "conditional groups"],
  [/\(\?C/y, "callouts"],
  [/\(\*[A-Za-z:]/y, "verbs such as (*UTF8)"],
];

interface GroupTable {
  readonly count: number;
  readonly numbers: ReadonlyMap<string, number>;
}

export function parsePattern(source: Bytes, ignoresCase: boolean): Tree {
  const text = withoutQuoting(source);
  const first = new PatternParser(text, ignoresCase, undefined);
  // Whether `\2` is a reference depends on the groups, which may come after it, so such a pattern is parsed twice.
  return first.needsGroups ? new PatternParser(text, ignoresCase, first.groups).tree : first.tree;
}

/** Turns `\Q...\E` into escapes. */
function withoutQuoting(source: Bytes): Bytes {
  const escaped = (character: string): string => `\\x{${character.charCodeAt(0).toString(16)}}`;
  return source.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (piece, quoted?: string) =>
    piece === "\\E" ? "" : (quoted?.replace(/./gs, escaped) ?? piece),
  );
}

const literals: Node[] = [];

/** Returns the node for one literal byte. Most of any pattern is literals, so each node is made once and shared. */
function literal(byte: number, ignoresCase: boolean): Node {
  const key = 2 * byte + Number(ignoresCase);
  literals[key] ??= {
    kind: "byte",
    set: toSet(byte, ignoresCase),
    character: String.fromCharCode(byte).toLowerCase(),
  };
  return literals[key];
}

function shorthand(source: string): Node {
  return parsePattern(source, false).root;
}

function joined(kind: "sequence" | "choice", parts: readonly Node[]): Node {
  return parts.length === 1 && parts[0] ? parts[0] : { kind, parts };
}

class PatternParser {
  readonly tree: Tree;
  readonly groups = { count: 0, numbers: new Map<string, number>() };
  needsGroups = false;
  private readonly cursor: Cursor;
  private readonly allGroups: GroupTable | undefined;
  /** The letters of the options in force. */
  private flags: string;
  private depth = 0;

  constructor(source: Bytes, ignoresCase: boolean, allGroups: GroupTable | undefined) {
    this.cursor = new Cursor(source);
    this.allGroups = allGroups;
    this.flags = ignoresCase ? "is" : "s";
    const root = this.choice(false);
    if (this.cursor.peek()) throw new PatternError("a ) has no ( before it");
    this.tree = { root, groupCount: this.groups.count, groupNames: this.groups.numbers };
  }

  private has(flag: "i" | "m" | "n" | "s" | "x" | "U"): boolean {
    return this.flags.includes(flag);
  }

  /** Reads branches separated by `|`. In `(?|...)`, each branch numbers its groups from the same start. */
  private choice(sharesNumbers: boolean): Node {
    const { groups } = this;
    const before = groups.count;
    const parts = [this.sequence()];
    while (this.cursor.skip("|")) {
      const most = groups.count;
      if (sharesNumbers) groups.count = before;
      parts.push(this.sequence());
      groups.count = Math.max(groups.count, most);
    }
    return joined("choice", parts);
  }

  private sequence(): Node {
    const parts: Node[] = [];
    for (this.skipComments(); !"|)".includes(this.cursor.peek()); this.skipComments()) {
      const options =
        this.cursor.peek() === "(" && this.cursor.take(/\(\?(\^?[imnsxJU]*(?:-[imnsxJU]*)?)\)/y);
      if (options) this.setFlags(options[1]);
      else parts.push(this.quantified(this.atom()));
    }
    return joined("sequence", parts);
  }

  private skipComments(): void {
    if (this.cursor.peek() !== "(" && !this.has("x")) return;
    while (this.cursor.take(/\(\?#[^)]*\)/y) || (this.has("x") && this.cursor.take(/[ \t-\r]+|#.*/y)));
  }

  private setFlags(written = ""): void {
    const [on = "", off = ""] = written.split("-");
    const kept = on.startsWith("^") ? this.flags.replace(/[imnsx]/g, "") : this.flags;
    this.flags = [...new Set(kept + on)].filter((flag) => flag !== "^" && !off.includes(flag)).join("");
  }

  private quantifier(): readonly [min: number, max: number] | undefined {
    if (!"*+?{".includes(this.cursor.peek())) return undefined;
    const [written, least, comma, most] = this.cursor.take(/[*+?]|\{(\d+)(,?)(\d*)\}/y) ?? [];
    if (!written) return undefined;
    if (!least) return [written === "+" ? 1 : 0, written === "?" ? 1 : Number.POSITIVE_INFINITY];
    const count = (digits: string): number => Math.min(Number(digits), 2 ** 30);
    const max = most ? count(most) : comma ? Number.POSITIVE_INFINITY : count(least);
    if (count(least) > max) throw new PatternError(`the counts in ${written} are out of order`);
    return [count(least), max];
  }

  private quantified(body: Node): Node {
    this.skipComments();
    const counts = this.quantifier();
    if (!counts) return body;
    const [min, max] = counts;
    if (this.cursor.skip("+"))
      return { kind: "atomic", body: { kind: "repeat", body, min, max, isLazy: false } };
    return { kind: "repeat", body, min, max, isLazy: this.cursor.skip("?") !== this.has("U") };
  }

  private atom(): Node {
    const { cursor } = this;
    if ("(\\".includes(cursor.peek())) {
      const refused = UNSUPPORTED.find(([form]) => cursor.take(form));
      if (refused) throw new PatternError(`vhostd does not support ${refused[1]}`);
    }
    if (this.quantifier()) throw new PatternError("a *, +, ? or count has nothing to repeat");
    const character = cursor.next();
    switch (character) {
      case "(":
        return this.group();
      case "[":
        return { kind: "byte", set: readClass(cursor, this.has("i")) };
      case "\\":
        return this.escape();
      case ".":
        return this.has("s") ? { kind: "byte", set: ANY_BYTE } : NOT_LINE_FEED;
      case "^":
        return this.has("m") ? shorthand("\\A|(?<=\\n)(?!\\z)") : START;
      case "$":
        return this.has("m") ? shorthand("(?!\\N)") : END;
      default:
        return literal(character.charCodeAt(0), this.has("i"));
    }
  }

  /** Reads a group from after its `(`. */
  private group(): Node {
    const { cursor, groups } = this;
    const look = cursor.take(/\?(<?)([=!])/y);
    if (look)
      return { kind: "look", isBehind: look[1] === "<", isNegated: look[2] === "!", body: this.body() };
    if (cursor.skip("?>")) return { kind: "atomic", body: this.body() };
    if (cursor.skip("?|")) return this.body("", true);
    const options = cursor.take(/\?(\^?[imnsxJU]*(?:-[imnsxJU]*)?):/y);
    if (options) return this.body(options[1]);
    const reference = cursor.take(/\?P=(\w+)\)/y);
    if (reference) return this.reference(reference[1]);
    const name = cursor
      .take(/\?(?:P?<([^\d>][^>]*)>|'(\w+)')/y)
      ?.slice(1)
      .join("");
    if (!name && cursor.peek() === "?") throw new PatternError("a (? begins no known kind of group");
    if (!name && this.has("n")) return this.body();
    const number = ++groups.count;
    if (name && (groups.numbers.get(name) ?? number) !== number)
      throw new PatternError(`two groups are named ${name}`);
    if (name) groups.numbers.set(name, number);
    return { kind: "group", number, body: this.body() };
  }

  /** Reads the inside of a group and its `)`. Options that are set there end with the group. */
  private body(options = "", sharesNumbers = false): Node {
    if (++this.depth > MAX_DEPTH) throw new PatternError(`its groups are nested deeper than ${MAX_DEPTH}`);
    const outside = this.flags;
    this.setFlags(options);
    const body = this.choice(sharesNumbers);
    if (!this.cursor.skip(")")) throw new PatternError("a ( is never closed");
    this.flags = outside;
    this.depth--;
    return body;
  }

  /** Reads what follows a backslash. */
  private escape(): Node {
    const { cursor } = this;
    const special = ESCAPES[cursor.peek()];
    if (special) {
      cursor.next();
      return typeof special === "string" ? shorthand(special) : special;
    }
    const named = cursor.take(/g(-?\d+)|[gk]\{(-?\w+)\}|k<([^>]+)>|k'(\w+)'/y);
    if (named) return this.reference(named.slice(1).join(""));
    // Digits that are not the number of a group are a byte in octal.
    const maxGroups = this.allGroups?.count ?? Number.POSITIVE_INFINITY;
    const numbered = cursor.take(/[1-9]\d*/y, ([digits]) => Number(digits) <= maxGroups);
    if (numbered) return this.reference(numbered[0]);
    const member = readEscape(cursor);
    return typeof member === "number" ? literal(member, this.has("i")) : { kind: "byte", set: member };
  }

  /** Returns a back-reference to a group, which is given by name, by number, or by a negative offset. */
  private reference(target = ""): Node {
    const { allGroups } = this;
    this.needsGroups = true;
    const offset = target.startsWith("-") ? this.groups.count + 1 : 0;
    const number = allGroups?.numbers.get(target) ?? offset + Number(target);
    if (allGroups && !(number >= 1 && number <= allGroups.count))
      throw new PatternError(`there is no group ${target} to refer to`);
    return { kind: "reference", number, ignoresCase: this.has("i") };
  }
}
