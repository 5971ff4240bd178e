// The parser for pages with server-side includes. It does no I/O, and takes a page in pieces of any size.
import type { Bytes } from "../../base/bytes.ts";

/** An attribute's name in lower case, and its value if it has one. */
export type Attribute = readonly [name: string, value: Bytes | undefined];

/** An element such as `<!--#include virtual="/top.html" -->`. */
export interface Element {
  /** The name in lower case. */
  readonly name: string;
  readonly attributes: readonly Attribute[];
  /** Whether every attribute has a value in quotes, as Apache 1.2 demands. */
  readonly isQuoted: boolean;
  /** What is wrong with its syntax, if anything is. */
  readonly fault: string | undefined;
}

/** Text that is sent as it is, or an element. */
export type Token = Bytes | Element;

/** An element that has not ended after this many bytes is given up, so that it cannot hold a whole page in memory. */
export const MAX_ELEMENT_LENGTH = 64 * 1024;

const SPACE = /[\t-\r ]*/y;
const WORD = /[^\t-\r ]*/y;
const NAME = /[^\t-\r =]*/y;

function faulty(fault: string): Element {
  return { name: "", attributes: [], isQuoted: true, fault };
}

/** Reads one element from the text that follows its start tag. */
class ElementReader {
  /** The position of the next byte. */
  at = 0;
  private quotedValues = 0;
  private readonly text: Bytes;
  private readonly endTag: Bytes;

  constructor(text: Bytes, endTag: Bytes) {
    this.text = text;
    this.endTag = endTag;
  }

  /** Returns undefined if the text ends before the element does. */
  read(): Element | undefined {
    const end = this.text.indexOf(this.endTag);
    if (end < 0) return undefined;
    // An end tag may touch the element's name. As in Apache, one that touches an unquoted attribute is part of that.
    const [name = ""] = this.text.slice(0, end).split(/[\t-\r ]/, 1);
    this.at = name.length;
    const attributes: Attribute[] = [];
    let fault = name === "" ? "The element has no name" : undefined;
    for (this.match(SPACE); !this.text.startsWith(this.endTag, this.at); this.match(SPACE)) {
      if (this.at >= this.text.length) return undefined;
      const attribute = this.attribute();
      if (attribute[0] === "") fault ??= "An attribute has no name";
      attributes.push(attribute);
    }
    this.at += this.endTag.length;
    return { name: name.toLowerCase(), attributes, isQuoted: this.quotedValues === attributes.length, fault };
  }

  private attribute(): Attribute {
    if (this.isAtQuote()) return ["", this.quoted()];
    const name = this.match(NAME).toLowerCase();
    this.match(SPACE);
    if (this.text[this.at] !== "=") return [name, undefined];
    this.at++;
    this.match(SPACE);
    return [name, this.isAtQuote() ? this.quoted() : this.match(WORD)];
  }

  private isAtQuote(): boolean {
    return /["'`]/.test(this.text.charAt(this.at));
  }

  /** Reads a quoted value. A backslash escapes the quote, and stays before anything else. */
  private quoted(): Bytes {
    const { text } = this;
    const quote = text.charAt(this.at);
    const start = this.at + 1;
    this.quotedValues++;
    let end = text.indexOf(quote, start);
    while (end > start && text[end - 1] === "\\") end = text.indexOf(quote, end + 1);
    this.at = end < 0 ? text.length : end + 1;
    return text.slice(start, end).replaceAll(`\\${quote}`, quote);
  }

  private match(pattern: RegExp): Bytes {
    pattern.lastIndex = this.at;
    const [found = ""] = pattern.exec(this.text) ?? [];
    this.at += found.length;
    return found;
  }
}

/** Splits a page into text and elements. The tokens do not depend on how the page is cut into pieces. */
export class PageParser {
  private readonly startTag: Bytes;
  private readonly endTag: Bytes;
  /** The bytes that cannot be judged until more have come. */
  private rest: Bytes = "";

  constructor(startTag: Bytes, endTag: Bytes) {
    this.startTag = startTag;
    this.endTag = endTag;
  }

  /** Returns the tokens that the next piece of the page completes. */
  push(piece: Bytes): Token[] {
    const { startTag } = this;
    const text = this.rest + piece;
    const tokens: Token[] = [];
    let at = 0;
    for (let start = text.indexOf(startTag); ; start = text.indexOf(startTag, at)) {
      const textEnd = start < 0 ? text.length - this.partOfStartTag(text.slice(at)) : start;
      if (textEnd > at) tokens.push(text.slice(at, textEnd));
      at = textEnd;
      if (start < 0) break;
      const inside = text.slice(start + startTag.length, start + startTag.length + MAX_ELEMENT_LENGTH);
      const reader = new ElementReader(inside, this.endTag);
      const element = reader.read();
      if (!element && inside.length < MAX_ELEMENT_LENGTH) break;
      tokens.push(element ?? faulty(`An element is longer than ${MAX_ELEMENT_LENGTH} bytes`));
      at += startTag.length + (element ? reader.at : inside.length);
    }
    this.rest = text.slice(at);
    return tokens;
  }

  /** Returns the tokens that are left once the page has ended. */
  end(): Token[] {
    if (this.rest.startsWith(this.startTag)) return [faulty("The page ends inside an element")];
    return this.rest === "" ? [] : [this.rest];
  }

  /** Returns how many of the text's last bytes may be the beginning of a start tag. */
  private partOfStartTag(text: Bytes): number {
    let length = this.startTag.length - 1;
    while (length > 0 && !text.endsWith(this.startTag.slice(0, length))) length--;
    return length;
  }
}
