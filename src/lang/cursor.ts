/** A reading position in the source of a pattern or an expression. */
export class Cursor {
  private readonly source: string;
  at = 0;

  constructor(source: string) {
    this.source = source;
  }

  /** Returns the next character without moving, or an empty string at the end. */
  peek(): string {
    return this.source.charAt(this.at);
  }

  next(): string {
    return this.source.charAt(this.at++);
  }

  /** Moves past a text if it comes next, and returns whether it did. */
  skip(text: string): boolean {
    const isNext = this.source.startsWith(text, this.at);
    if (isNext) this.at += text.length;
    return isNext;
  }

  /** Moves past what a sticky regular expression matches here, unless `accepts` rejects the match. */
  take(expression: RegExp, accepts?: (found: RegExpExecArray) => boolean): RegExpExecArray | undefined {
    expression.lastIndex = this.at;
    const found = expression.exec(this.source);
    if (!found || (accepts && !accepts(found))) return undefined;
    this.at = expression.lastIndex;
    return found;
  }

  /** Returns the source from `start` to the current position. */
  since(start: number): string {
    return this.source.slice(start, this.at);
  }
}
