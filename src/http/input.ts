import type { Bytes } from "../base/bytes.ts";

const CR = 0x0d;

/** This stands for a line that has grown past its limit, whether or not it has ended. */
export const TOO_LONG = Symbol("too long");

/** A connection's unread bytes. Each is scanned once, however the stream was split. */
export class InputBuffer {
  /** Whether the latest line ended with CRLF, not a bare LF. */
  endedWithCrlf = false;
  /** How many bytes have been pushed that `takeCount` has not yet reported. */
  uncounted = 0;
  private text: Bytes = "";
  private offset = 0;
  /** The start of a line whose end has not come. */
  private partial: Bytes = "";
  private partialEndsWithCr = false;

  push(bytes: Bytes): void {
    this.uncounted += bytes.length;
    this.text = this.hasUnscanned ? this.text.slice(this.offset) + bytes : bytes;
    this.offset = 0;
  }

  /** Returns how many bytes have been scanned since the last call. */
  takeCount(): number {
    const { unscanned } = this;
    const count = this.uncounted - unscanned;
    this.uncounted = unscanned;
    return count;
  }

  /** Returns the length of the string that lines are currently sliced from. */
  get size(): number {
    return this.text.length;
  }

  get unscanned(): number {
    return this.text.length - this.offset;
  }

  private get hasUnscanned(): boolean {
    return this.offset < this.text.length;
  }

  /** Whether nothing is left to read. A lone CR may be half of an empty line, and so does not count. */
  get isEmpty(): boolean {
    return !this.hasUnscanned && (this.partial === "" || this.partial === "\r");
  }

  /** Returns the first byte of the next line, if that has not been scanned yet. */
  peek(): number | undefined {
    return this.partial === "" && this.hasUnscanned ? this.text.charCodeAt(this.offset) : undefined;
  }

  /** Returns the next line without its CRLF or LF, or undefined until more has come. */
  line(limit: number): Bytes | typeof TOO_LONG | undefined {
    const { text, offset } = this;
    const end = text.indexOf("\n", offset);
    if (end < 0) return this.keepPartial(limit);
    this.advance(end + 1);
    this.endedWithCrlf = end > offset ? text.charCodeAt(end - 1) === CR : this.partialEndsWithCr;
    let line: Bytes;
    if (this.partial === "") {
      line = text.slice(offset, this.endedWithCrlf ? end - 1 : end);
    } else {
      line = (this.partial + text.slice(offset, end)).slice(0, this.endedWithCrlf ? -1 : undefined);
      this.partial = "";
      this.partialEndsWithCr = false;
    }
    return line.length > limit ? TOO_LONG : line;
  }

  /** Removes and returns up to `count` bytes. */
  take(count: number): Bytes {
    const bytes = this.text.slice(this.offset, Math.min(this.offset + count, this.text.length));
    this.advance(this.offset + bytes.length);
    return bytes;
  }

  private keepPartial(limit: number): typeof TOO_LONG | undefined {
    if (this.hasUnscanned) {
      this.partial += this.text.slice(this.offset);
      this.partialEndsWithCr = this.text.endsWith("\r");
      this.advance(this.text.length);
    }
    return this.partial.length - Number(this.partialEndsWithCr) > limit ? TOO_LONG : undefined;
  }

  /** Lets go of text that is used up, so that an idle connection holds none. */
  private advance(offset: number): void {
    if (offset === this.text.length) this.text = "";
    this.offset = this.text === "" ? 0 : offset;
  }
}
