import { parseNetwork } from "../../base/address.ts";
import { compilePattern, groupCount, type Pattern, PatternError } from "../pattern/pattern.ts";
import { Cursor } from "./cursor.ts";
import { type Expression, type FileTest, literal, type Text } from "./expression.ts";
import type { Comparison } from "./operators.ts";
import { type Limits, WordParser } from "./words.ts";

const REMOTE_ADDR: Text = [{ source: "server", name: "REMOTE_ADDR", written: "%{REMOTE_ADDR}" }];
const BINARY = /[=!]~|[=!<>]=?(?<!!)|-?(?:eq|ne|lt|le|gt|ge|in)\b/y;
const NAMED_BINARY = /-(?:ip|str|strc|fn)match\b/iy;

/** An expression whose value is true or false. Throws `ExpressionError`. */
export function parseExpression(source: string, limits: Limits = {}): Expression {
  return new Parser(source, limits).whole();
}

/** One whose value is a string, which is written like the inside of a quoted one. Throws `ExpressionError`. */
export function parseText(source: string, limits: Limits = {}): Text {
  return new WordParser(new Cursor(source), limits).text();
}

function not(operand: Expression): Expression {
  return { kind: "not", operand };
}

/** Recursive descent, with one method for each level of precedence. */
class Parser {
  private readonly cursor: Cursor;
  private readonly words: WordParser;

  constructor(source: string, limits: Limits) {
    this.cursor = new Cursor(source);
    this.words = new WordParser(this.cursor, limits);
  }

  whole(): Expression {
    const expression = this.or();
    this.cursor.expect(/$/y, "&&, || or the end");
    return expression;
  }

  private or(): Expression {
    return this.joined("or", /\|\||or\b/y, () => this.and());
  }

  private and(): Expression {
    return this.joined("and", /&&|and\b/y, () => this.cursor.nested(() => this.term()));
  }

  private joined(kind: "and" | "or", sign: RegExp, operand: () => Expression): Expression {
    const first = operand();
    const operands = [first];
    while (this.cursor.take(sign)) operands.push(operand());
    return operands.length > 1 ? { kind, operands } : first;
  }

  private term(): Expression {
    const { cursor } = this;
    if (cursor.take(/!|not\b/y)) return not(cursor.nested(() => this.term()));
    if (cursor.take(/\(/y)) {
      const inner = this.or();
      cursor.expect(/\)/y, "&&, || or )");
      return inner;
    }
    const [constant] = cursor.take(/(?:true|false)\b/y) ?? [];
    if (constant) return { kind: "constant", value: constant === "true" };
    const [, letter] = cursor.take(/-([defsLhxFUAnzTR])\b/y) ?? [];
    return letter ? this.unary(letter) : this.binary(this.words.word());
  }

  private unary(letter: string): Expression {
    if (letter === "R") return this.network(REMOTE_ADDR);
    const subject = this.words.word();
    if (letter === "T") return { kind: "truthy", subject };
    if (letter === "z" || letter === "n")
      return { kind: "compare", operator: letter === "z" ? "==" : "!=", left: subject, right: [] };
    return { kind: "file", subject, test: letter.replace(/[Lh]/, "l").replace("A", "U") as FileTest };
  }

  private binary(left: Text): Expression {
    const { cursor } = this;
    const [written] = cursor.take(BINARY) ?? cursor.expect(NAMED_BINARY, "an operator such as ==, =~ or -eq");
    const operator = written.toLowerCase().replace(/^-/, "").replace(/^=$/, "==");
    if (operator === "in") return { kind: "in", subject: left, list: this.list() };
    if (operator === "ipmatch") return this.network(left);
    if (!operator.endsWith("~"))
      return { kind: "compare", operator: operator as Comparison, left, right: this.words.word() };
    const pattern = this.pattern();
    const match: Expression = { kind: "match", subject: left, pattern, hasGroups: groupCount(pattern) > 0 };
    return operator === "=~" ? match : not(match);
  }

  private list(): Text[] {
    const { cursor, words } = this;
    // It lists the extensions of a client's certificate, and none is ever asked for.
    if (cursor.take(/PeerExtList\b/iy)) {
      words.argument();
      return [];
    }
    cursor.expect(/\{/y, "a list such as {'a', 'b'}");
    const list = [words.word()];
    while (cursor.take(/,/y)) list.push(words.word());
    cursor.expect(/\}/y, "a comma or }");
    return list;
  }

  private network(subject: Text): Expression {
    const start = this.cursor.skipSpaces();
    const subnet = parseNetwork(literal(this.words.word()) ?? "");
    if (subnet) return { kind: "network", subject, subnet };
    return this.cursor.fail(`${this.cursor.since(start)} is not a fixed network such as '10.0.0.0/8'`, start);
  }

  private pattern(): Pattern {
    const start = this.cursor.skipSpaces();
    const [, , source = "", flag] = this.cursor.expect(
      /(?:m(?=[^\w\s\\])|(?=\/))(.)((?:\\.|(?!\1)[^\\])*)\1(i?)/sy,
      "/REGEX/ or m#REGEX#",
    );
    try {
      return compilePattern(source, flag === "i");
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      return this.cursor.fail(`${source} is not a regular expression: ${error.message}`, start);
    }
  }
}
