import { parseNetwork } from "../../base/address.ts";
import { compilePattern, groupCount, type Pattern, PatternError } from "../pattern/pattern.ts";
import { type Expression, type FileTest, literal, type Text } from "./expression.ts";
import { Lexer } from "./lexer.ts";
import type { Comparison } from "./operators.ts";
import { type ExpressionOrigin, WordParser } from "./words.ts";

const REMOTE_ADDR: Text = [{ source: "server", name: "REMOTE_ADDR", written: "%{REMOTE_ADDR}" }];
const BINARY = /[=!]~|[=!<>]=?(?<!!)|-?(?:eq|ne|lt|le|gt|ge|in)\b/y;
const NAMED_BINARY = /-(?:ip|str|strc|fn)match\b/iy;

/** Parses an expression whose value is true or false. Throws `ExpressionError`. */
export function parseExpression(source: string, limits: ExpressionOrigin = {}): Expression {
  return new ExpressionParser(source, limits).whole();
}

/** Parses a string expression, which is written like the inside of a quoted string. Throws `ExpressionError`. */
export function parseText(source: string, limits: ExpressionOrigin = {}): Text {
  return new WordParser(new Lexer(source), limits).text();
}

function not(operand: Expression): Expression {
  return { kind: "not", operand };
}

/** Parses by recursive descent, with one method for each level of precedence. */
class ExpressionParser {
  private readonly lexer: Lexer;
  private readonly words: WordParser;

  constructor(source: string, limits: ExpressionOrigin) {
    this.lexer = new Lexer(source);
    this.words = new WordParser(this.lexer, limits);
  }

  whole(): Expression {
    const expression = this.or();
    this.lexer.expect(/$/y, "&&, || or the end");
    return expression;
  }

  private or(): Expression {
    return this.joined("or", /\|\||or\b/y, () => this.and());
  }

  private and(): Expression {
    return this.joined("and", /&&|and\b/y, () => this.lexer.nested(() => this.term()));
  }

  private joined(kind: "and" | "or", sign: RegExp, operand: () => Expression): Expression {
    const first = operand();
    const operands = [first];
    while (this.lexer.token(sign)) operands.push(operand());
    return operands.length > 1 ? { kind, operands } : first;
  }

  private term(): Expression {
    const { lexer } = this;
    if (lexer.token(/!|not\b/y)) return not(lexer.nested(() => this.term()));
    if (lexer.token(/\(/y)) {
      const inner = this.or();
      lexer.expect(/\)/y, "&&, || or )");
      return inner;
    }
    const [constant] = lexer.token(/(?:true|false)\b/y) ?? [];
    if (constant) return { kind: "constant", value: constant === "true" };
    const [, letter] = lexer.token(/-([defsLhxFUAnzTR])\b/y) ?? [];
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
    const { lexer } = this;
    const [written] = lexer.token(BINARY) ?? lexer.expect(NAMED_BINARY, "an operator such as ==, =~ or -eq");
    const operator = written.toLowerCase().replace(/^-/, "").replace(/^=$/, "==");
    if (operator === "in" && this.lexer.token(/PeerExtList\b/iy))
      return { kind: "peer-extension", subject: left, oid: this.words.argument() };
    if (operator === "in") return { kind: "in", subject: left, list: this.list() };
    if (operator === "ipmatch") return this.network(left);
    if (!operator.endsWith("~"))
      return { kind: "compare", operator: operator as Comparison, left, right: this.words.word() };
    const pattern = this.pattern();
    const match: Expression = { kind: "match", subject: left, pattern, hasGroups: groupCount(pattern) > 0 };
    return operator === "=~" ? match : not(match);
  }

  private list(): Text[] {
    const { lexer, words } = this;
    lexer.expect(/\{/y, "a list such as {'a', 'b'}");
    const list = [words.word()];
    while (lexer.token(/,/y)) list.push(words.word());
    lexer.expect(/\}/y, "a comma or }");
    return list;
  }

  private network(subject: Text): Expression {
    const start = this.lexer.skipSpaces();
    const subnet = parseNetwork(literal(this.words.word()) ?? "");
    if (subnet) return { kind: "network", subject, subnet };
    return this.lexer.fail(`${this.lexer.since(start)} is not a fixed network such as '10.0.0.0/8'`, start);
  }

  private pattern(): Pattern {
    const start = this.lexer.skipSpaces();
    const [, , source = "", flag] = this.lexer.expect(
      /(?:m(?=[^\w\s\\])|(?=\/))(.)((?:\\.|(?!\1)[^\\])*)\1(i?)/sy,
      "/REGEX/ or m#REGEX#",
    );
    try {
      return compilePattern(source, flag === "i");
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      return this.lexer.fail(`${source} is not a regular expression: ${error.message}`, start);
    }
  }
}
