import type { Bytes } from "../../base/bytes.ts";

/** A place in a pattern's source. */
export class Cursor {
  private readonly source: Bytes;
  private at = 0;

  constructor(source: Bytes) {
    this.source = source;
  }

  /** The next character, or nothing at the end. */
  peek(): string {
    return this.source.charAt(this.at);
  }

  next(): string {
    return this.source.charAt(this.at++);
  }

  /** Passes a text, if it comes next. */
  skip(text: string): boolean {
    const isNext = this.source.startsWith(text, this.at);
    if (isNext) this.at += text.length;
    return isNext;
  }

  /** Passes what a sticky expression matches here, if that is also acceptable. */
  take(expression: RegExp, accepts?: (found: RegExpExecArray) => boolean): RegExpExecArray | undefined {
    expression.lastIndex = this.at;
    const found = expression.exec(this.source);
    if (!found || (accepts && !accepts(found))) return undefined;
    this.at = expression.lastIndex;
    return found;
  }
}
