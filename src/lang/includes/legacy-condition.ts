// The conditions of `<!--#if` before Apache 2.4, such as `$QUERY_STRING = /^x/ && !$who`.
import type { Bytes } from "../../base/bytes.ts";
import { ElementError } from "./values.ts";

/** What a condition needs from its page. */
export interface LegacyHost {
  /** Fills in the variables of a string. */
  expand(text: Bytes): Bytes;
  /** Matches a regular expression, and keeps its groups for `$1`. */
  matches(source: Bytes, text: Bytes): boolean;
  /** The test `-A`: whether the client may ask for a URL. */
  isAccessible(url: Bytes): boolean;
}

interface Lexeme {
  readonly kind: "string" | "regex" | "sign";
  readonly text: Bytes;
}

/** A part of a condition. It is a function, so that the whole is checked before any part is evaluated. */
type Test = () => boolean;

const MAX_LEXEMES = 1000;

const SIGN = String.raw`(?<sign>[()]|[=!<>]=?|&&|\|\||-A(?![^\t-\r ]))`;
const QUOTED = String.raw`'(?<quoted>(?:\\.|[^\\'])*)'?`;
/** What follows `-A` is a URL, though it begins with a slash. */
const REGEX = String.raw`(?<!-A[\t-\r ]{1,80})/(?<regex>(?:\\.|[^\\/])*)/?`;
const BARE = String.raw`(?<bare>(?:\\.?|(?!&&|\|\|)[^\t-\r \\()=!<>])+)`;
const SINCE_APACHE_2 = new RegExp([SIGN, QUOTED, REGEX, BARE].join("|"), "gs");
/** Apache 1.2 reads a regular expression as a string, and then looks for the slashes. It has no `<` or `>`. */
const IN_APACHE_1 = new RegExp(
  [String.raw`(?<sign>[()=]|!=?|&&|\|\|)`, QUOTED, BARE.replace("<>", "")].join("|"),
  "gs",
);

const COMPARISONS: ReadonlyMap<string, (left: Bytes, right: Bytes) => boolean> = new Map([
  ["=", (left, right) => left === right],
  ["==", (left, right) => left === right],
  ["!=", (left, right) => left !== right],
  ["<", (left, right) => left < right],
  ["<=", (left, right) => left <= right],
  [">", (left, right) => left > right],
  [">=", (left, right) => left >= right],
]);

function lexemesOf(source: Bytes, isApache1: boolean): Lexeme[] {
  return [...source.matchAll(isApache1 ? IN_APACHE_1 : SINCE_APACHE_2)].map(({ groups = {} }) => {
    const { sign, quoted, regex, bare } = groups;
    if (sign !== undefined) return { kind: "sign", text: sign };
    const text = (quoted ?? regex ?? bare ?? "").replace(/\\(.?)/gs, "$1");
    return { kind: regex === undefined ? "string" : "regex", text };
  });
}

class Parser {
  private readonly lexemes: Lexeme[];
  private readonly host: LegacyHost;
  private readonly isApache1: boolean;
  private readonly bareStrings = new Set<Test>();

  constructor(lexemes: Lexeme[], host: LegacyHost, isApache1: boolean) {
    this.lexemes = lexemes;
    this.host = host;
    this.isApache1 = isApache1;
  }

  whole(): Test {
    const test = this.lexemes.length === 0 ? () => false : this.chain();
    return this.lexemes.length === 0 ? test : this.fail();
  }

  /** `&&` and `||` have the same precedence. Apache 1.2 groups them from the left, and later versions from the right. */
  private chain(): Test {
    let test = this.operand();
    for (let sign = this.take("&&", "||"); sign; sign = this.take("&&", "||")) {
      const [left, right] = this.isApache1
        ? [this.asJoined(test), this.asJoined(this.operand())]
        : [test, this.chain()];
      // As in Apache, both sides are evaluated, so that a regular expression on the right always sets its groups.
      test = () => [left(), right()][sign === "&&" ? "every" : "some"](Boolean);
    }
    return test;
  }

  /** In Apache 1.2, a string beside `&&` or `||` is false unless it stands in parentheses. */
  private asJoined(test: Test): Test {
    return this.bareStrings.has(test) ? () => false : test;
  }

  private operand(mayCompare = true): Test {
    if (this.take("!")) {
      const negated = this.operand(false);
      return () => !negated();
    }
    if (this.take("(")) {
      if (this.take(")")) return () => true;
      const inner = this.chain();
      return this.take(")") ? () => inner() : this.fail();
    }
    const isAccessTest = this.take("-A");
    const left = this.string();
    if (isAccessTest) return () => this.host.isAccessible(this.host.expand(left));
    const sign = mayCompare ? this.take(...COMPARISONS.keys()) : undefined;
    if (sign) return this.comparison(left, sign);
    const isNotEmpty = (): boolean => this.host.expand(left) !== "";
    this.bareStrings.add(isNotEmpty);
    return isNotEmpty;
  }

  private comparison(left: Bytes, sign: string): Test {
    const { host } = this;
    const isRegex = this.lexemes[0]?.kind === "regex" && !/[<>]/.test(sign);
    const written = isRegex ? (this.lexemes.shift() as Lexeme).text : this.string();
    // Only the page's own slashes make a regular expression, so that a client's text never becomes one.
    const isInSlashes = this.isApache1 && /^\/.*\/$/s.test(written);
    return () => {
      const [text, right] = [host.expand(left), host.expand(written)];
      if (!isRegex && !isInSlashes) return COMPARISONS.get(sign)?.(text, right) ?? false;
      return host.matches(isInSlashes ? right.slice(1, -1) : right, text) !== (sign === "!=");
    };
  }

  /** Reads strings that stand side by side, which make one with a space between each two. */
  private string(): Bytes {
    const words: Bytes[] = [];
    while (this.lexemes[0]?.kind === "string") words.push((this.lexemes.shift() as Lexeme).text);
    return words.length > 0
      ? words.reduce((text, word) => (text === "" ? word : `${text} ${word}`))
      : this.fail();
  }

  private take(...signs: string[]): string | undefined {
    const [next] = this.lexemes;
    return next?.kind === "sign" && signs.includes(next.text) ? this.lexemes.shift()?.text : undefined;
  }

  private fail(): never {
    const [next] = this.lexemes;
    throw new ElementError(
      next ? `The condition cannot go on with "${next.text}"` : "The condition ends too early",
    );
  }
}

/** Evaluates a condition. It throws `ElementError` if the condition is malformed. */
export function testLegacyCondition(source: Bytes, host: LegacyHost, isApache1: boolean): boolean {
  const lexemes = lexemesOf(source, isApache1);
  if (lexemes.length > MAX_LEXEMES)
    throw new ElementError(`The condition has more than ${MAX_LEXEMES} parts`);
  return new Parser(lexemes, host, isApache1).whole()();
}
