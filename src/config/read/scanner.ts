import type { Position } from "../../base/position.ts";
import type { RawLines, Token } from "../model/statement.ts";

const CONTINUATION = /\\[ \t]*(?:\n|$)/y;
const VARIABLE = /\$\{[\w.-]{1,200}(?::-[^}\n]{0,1000})?\}/y;

export function joinContinuations(text: string): string {
  return text.replace(/\\[ \t]*\n/g, "");
}

function isBlank(character: string): boolean {
  return (
    character === " " || character === "\t" || character === "\f" || (character > "~" && /\s/.test(character))
  );
}

/** Splits decoded text into logical lines of tokens. It knows quotes and comments, and no directive. */
export class Scanner {
  private readonly text: string;
  private readonly file: string;
  /** If true, a trailing `\` continues a comment line, as in Apache 2.4. */
  private readonly commentsContinue: boolean;
  private at = 0;
  private line: number;
  private afterName = 0;

  constructor(text: string, { file, line }: Position, commentsContinue: boolean) {
    this.commentsContinue = commentsContinue;
    this.text = text;
    this.file = file;
    this.line = line;
  }

  /** Returns the tokens of the next line that has any, or undefined at the end. */
  nextLine(): [Token, ...Token[]] | undefined {
    const tokens: Token[] = [];
    for (;;) {
      const character = this.text[this.at];
      if (character === undefined || character === "\n") {
        if (tokens.length > 0) return tokens as [Token, ...Token[]];
        if (character === undefined) return undefined;
        this.at++;
        this.line++;
      } else if (isBlank(character)) {
        this.at++;
      } else if (character === "#" && this.beginsComment(tokens)) {
        this.skipComment(this.commentsContinue && tokens.length === 0);
      } else if (character !== "\\" || !this.skipContinuation()) {
        tokens.push(this.token(character === '"' || character === "'" ? character : ""));
        if (tokens.length === 1) this.afterName = this.at;
      }
    }
  }

  /** Returns the text that follows the first token of the latest line, as written. */
  rest(): string {
    return this.text.slice(this.afterName, this.at);
  }

  /** Returns the lines up to a section's end tag, as written, or undefined if there is no end tag. */
  rawSection(name: string): RawLines | undefined {
    const { at: start, line } = this;
    for (let depth = 1; ; ) {
      const end = this.at;
      const first = this.nextLine()?.[0].text.toLowerCase().replace(/>$/, "");
      if (first === undefined) return undefined;
      if (first === `<${name}`) depth++;
      if (first === `</${name}` && --depth === 0) return { text: this.text.slice(start, end), line };
    }
  }

  /**
   * Returns whether a `#` here begins a comment. It does not right after a quote, nor in a first argument such as
   * `Group #-1`.
   */
  private beginsComment(tokens: readonly Token[]): boolean {
    const last = tokens.at(-1);
    if (!last) return true;
    return this.text[this.at - 1] !== last.quote && (tokens.length > 1 || last.text.endsWith(">"));
  }

  private skipComment(continues: boolean): void {
    let end = this.text.indexOf("\n", this.at);
    for (; continues && this.text[end - 1] === "\\"; this.line++) end = this.text.indexOf("\n", end + 1);
    this.at = end < 0 ? this.text.length : end;
  }

  private token(quote: string): Token {
    const { file, line } = this;
    let text = "";
    this.at += quote.length;
    const onward = quote && this.text.slice(this.at);
    for (let start = this.at; ; ) {
      const character = this.text[this.at];
      const endsLine = character === undefined || character === "\n";
      if (endsLine || (quote ? character === quote : isBlank(character))) {
        text += this.text.slice(start, this.at);
        if (endsLine) text = text.trimEnd();
        else this.at++;
        return { file, line, text, quote, isUnclosed: endsLine && quote !== "", onward };
      }
      if (character === "\\") {
        text += this.text.slice(start, this.at) + this.backslash(quote);
        start = this.at;
      } else if (character !== "$" || !this.skip(VARIABLE)) {
        this.at++;
      }
    }
  }

  /**
   * Reads a backslash. It escapes only itself, the open quote and the line's end, so regular expressions keep theirs.
   */
  private backslash(quote: string): string {
    if (this.skipContinuation()) return "";
    const next = this.text[this.at + 1];
    const escapes = next === "\\" || next === quote;
    this.at += escapes ? 2 : 1;
    return escapes ? next : "\\";
  }

  private skipContinuation(): boolean {
    const continues = this.skip(CONTINUATION);
    if (continues) this.line++;
    return continues;
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const matches = pattern.test(this.text);
    if (matches) this.at = pattern.lastIndex;
    return matches;
  }
}
