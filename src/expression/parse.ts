import { toBytes } from "../base/bytes.ts";
import { compilePattern, type Pattern, PatternError } from "../pattern/pattern.ts";
import { type Expression, ExpressionError, type Text } from "./expression.ts";
import { findVariable, type Variable } from "./variables.ts";

const DEEPEST = 32;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

function variable(written: string): Variable {
  const found = /^SSL_\w+$/i.test(written) ? findVariable(`ssl:${written}`) : findVariable(written);
  if (found && !written.includes("%{")) return found;
  throw new ExpressionError(`%{${written}} is not a variable that vhostd knows`);
}

/** The inside of a string, with its escapes and variables. */
export function parseText(source: string): Text {
  return Array.from(source.matchAll(/%\{([^}]*)\}|\\(.)|%\{|\$\d|[^%\\$]+|./gs), ([piece, name, escaped]) => {
    if (piece === "%{") throw new ExpressionError("A %{ is never closed");
    if (/^\$\d$/.test(piece)) throw new ExpressionError(`The back-reference ${piece} is not supported`);
    if (name !== undefined) return variable(name);
    return toBytes(escaped === undefined ? piece : (ESCAPES[escaped] ?? escaped));
  });
}

export function parseExpression(source: string): Expression {
  return new Parser(source).whole();
}

function not(operand: Expression): Expression {
  return { kind: "not", operand };
}

/** Recursive descent, with one method for each level of precedence. */
class Parser {
  private rest: string;

  constructor(source: string) {
    this.rest = source.trim();
  }

  whole(): Expression {
    const expression = this.or(0);
    return this.rest === "" ? expression : this.refuse("&&, || or the end");
  }

  private or(depth: number): Expression {
    const operands = [this.and(depth)];
    while (this.take(/^(\|\||or\b)/)) operands.push(this.and(depth));
    return { kind: "or", operands };
  }

  private and(depth: number): Expression {
    const operands = [this.term(depth)];
    while (this.take(/^(&&|and\b)/)) operands.push(this.term(depth));
    return { kind: "and", operands };
  }

  private term(depth: number): Expression {
    if (depth > DEEPEST) throw new ExpressionError(`Brackets are nested deeper than ${DEEPEST}`);
    if (this.take(/^(!|not\b)/)) return not(this.term(depth + 1));
    if (this.take(/^\(/)) {
      const inner = this.or(depth + 1);
      return this.take(/^\)/) ? inner : this.refuse("a closing bracket");
    }
    const [word] = this.take(/^(true|false|-z|-n)\b/) ?? [];
    if (word === undefined) return this.comparison();
    if (!word.startsWith("-")) return { kind: "constant", value: word === "true" };
    const isEmpty: Expression = { kind: "equal", left: this.word(), right: [] };
    return word === "-z" ? isEmpty : not(isEmpty);
  }

  private comparison(): Expression {
    const left = this.word();
    const [operator] = this.take(/^([=!]~|[=!]?=)/) ?? this.refuse("==, !=, =~ or !~");
    const test: Expression = operator.endsWith("~")
      ? { kind: "match", subject: left, pattern: this.pattern() }
      : { kind: "equal", left, right: this.word() };
    return operator.startsWith("!") ? not(test) : test;
  }

  private word(): Text {
    const [, single, double] = this.take(/^'((?:\\.|[^'\\])*)'|^"((?:\\.|[^"\\])*)"/s) ?? [];
    const [bare] = (single ?? double) === undefined ? (this.take(/^(%\{[^}]*\}|-?\d+)/) ?? []) : [];
    const text = single ?? double ?? bare;
    if (text !== undefined) return parseText(text);
    const [, table, , name] =
      this.take(/^(req|resp|http)\s*\(\s*(['"])([\w-]+)\2\s*\)/i) ??
      this.refuse("a variable, a string or a number");
    return [variable(`${table}:${name}`)];
  }

  private pattern(): Pattern {
    const [, , source = "", flag] =
      this.take(/^(?:m(?=[^\w\s\\])|(?=\/))(.)((?:\\.|(?!\1)[^\\])*)\1(i?)/s) ??
      this.refuse("/REGEX/ or m#REGEX#");
    try {
      return compilePattern(source, flag === "i");
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      throw new ExpressionError(`${source} is not a regular expression: ${error.message}`);
    }
  }

  private take(token: RegExp): RegExpExecArray | undefined {
    const found = token.exec(this.rest) ?? undefined;
    if (found) this.rest = this.rest.slice(found[0].length).trimStart();
    return found;
  }

  private refuse(wanted: string): never {
    const [part] = /^\S{1,40}/.exec(this.rest) ?? [];
    throw new ExpressionError(
      part ? `"${part}" is not supported where ${wanted} can stand` : `It ends where ${wanted} should stand`,
    );
  }
}
