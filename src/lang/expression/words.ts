// Parses the words of an expression: strings, variables, back-references and function calls.
import { toBytes } from "../../base/bytes.ts";
import { literal, type Text } from "./expression.ts";
import { isFunctionName } from "./functions.ts";
import type { Lexer } from "./lexer.ts";
import { findVariable, isTable, variableIn } from "./variables.ts";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

export interface ExpressionOrigin {
  /**
   * Whether the expression is in a `.htaccess`, whose author may read neither the server's files nor its environment.
   */
  readonly isHtaccess?: boolean;
  /** Whether the expression is in a page with includes, where `v()` reads a variable. */
  readonly isPage?: boolean;
}

export class WordParser {
  private readonly lexer: Lexer;
  private readonly limits: ExpressionOrigin;

  constructor(lexer: Lexer, limits: ExpressionOrigin) {
    this.lexer = lexer;
    this.limits = limits;
  }

  /** Reads one word, or several that are joined by dots. */
  word(): Text {
    const words = [this.single()];
    while (this.lexer.token(/\./y)) words.push(this.single());
    return words.flat();
  }

  /** Reads a function's argument, with its brackets. */
  argument(): Text {
    const { lexer } = this;
    lexer.expect(/\(/y, "(");
    const argument = lexer.nested(() => this.word());
    lexer.expect(/\)/y, ")");
    return argument;
  }

  /** Reads the inside of a string and its closing sign. Without `end`, it reads to the end of the source. */
  text(end?: { readonly sign: string; readonly openedAt: number }): Text {
    const { lexer } = this;
    const parts: Text[number][] = [];
    for (;;) {
      const start = lexer.at;
      const [piece, octal, escaped] = lexer.take(/\\([0-7]{1,3})|\\(.)|%\{|\$\d|[^%\\$'"}]+|./suy) ?? [];
      if (piece === end?.sign) return parts;
      if (piece === undefined)
        return lexer.fail(`the closing ${end?.sign} is missing`, end?.openedAt ?? start);
      if (piece === "%{") parts.push(...this.braced(start));
      else if (/^\$\d$/.test(piece)) parts.push(group(piece));
      else if (octal) parts.push(String.fromCharCode(Number.parseInt(octal, 8) & 0xff));
      else parts.push(toBytes(escaped === undefined ? piece : (ESCAPES[escaped] ?? escaped)));
    }
  }

  private single(): Text {
    const { lexer } = this;
    const start = lexer.skipSpaces();
    const [token] = lexer.expect(
      /['"]|%\{|\$\d|-?\d+|[a-z]\w*(?=\s*\()/iy,
      "a quoted string, a number, a variable or a function",
    );
    if (token === "'" || token === '"') return this.text({ sign: token, openedAt: start });
    if (token === "%{") return this.braced(start);
    if (token.startsWith("$")) return [group(token)];
    return /^[a-z]/i.test(token) ? this.call(token, this.argument(), start) : [token];
  }

  /** Reads what follows `%{`, which is a variable, or a function and its argument. */
  private braced(start: number): Text {
    const { lexer } = this;
    const [, name = "", sign] = lexer.take(/([a-z][\w-]*)([:}])/iy) ?? [];
    if (sign === undefined) lexer.fail("%{ begins neither %{NAME} nor %{FUNCTION:TEXT}", start);
    if (sign === ":") {
      const argument = lexer.nested(() => this.text({ sign: "}", openedAt: start }));
      return this.call(name, argument, start);
    }
    const variable = findVariable(name);
    if (variable) return [{ ...variable, written: lexer.since(start) }];
    const header = /^HTTP_(.+)/i.exec(name)?.[1]?.replaceAll("_", "-");
    const meant = header ? `a header is %{HTTP:${header}}` : `one of the environment is %{ENV:${name}}`;
    return lexer.fail(`%{${name}} is not a variable: ${meant}`, start);
  }

  private call(spelling: string, argument: Text, start: number): Text {
    const { lexer } = this;
    const { isHtaccess, isPage } = this.limits;
    const name = isPage && /^v$/i.test(spelling) ? "reqenv" : spelling.toLowerCase();
    const written = lexer.since(start);
    if (isHtaccess && /^(file|filesize|osenv)$/.test(name))
      lexer.fail(`${name}() cannot be used in a ${isPage ? "page" : ".htaccess"}`, start);
    if (isFunctionName(name) || name === "file" || name === "filesize")
      return [{ source: "function", name, argument, written }];
    if (!isTable(name)) return lexer.fail(`${spelling} is not a function`, start);
    const table = name === "env" && isHtaccess ? "reqenv" : name;
    const key = literal(argument);
    return [
      { ...(key === undefined ? { source: "lookup", table, argument } : variableIn(table, key)), written },
    ];
  }
}

function group(written: string): Text[number] {
  return { source: "group", group: Number(written[1]), written };
}
