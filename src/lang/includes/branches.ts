import type { Bytes } from "../../base/bytes.ts";
import type { Element } from "./parser.ts";
import { ElementError } from "./values.ts";

export function isBranching({ name }: Element): boolean {
  return name === "if" || name === "elif" || name === "else" || name === "endif";
}

function conditionOf({ name, attributes }: Element): Bytes {
  const [[attribute, value] = [], extra] = attributes;
  if (attribute !== "expr" || value === undefined || extra)
    throw new ElementError(`${name} takes one attribute, expr`);
  return value;
}

/** Follows a page's `if`, `elif`, `else` and `endif`. As in Apache, an element with the wrong attributes changes nothing. */
export class Branches {
  /** Whether the page's text is sent and its elements are carried out. */
  isOn = true;
  /** Whether a branch of the innermost `if` has been taken. */
  private isSettled = true;
  /** How many `if` elements are open inside a branch that was not taken. */
  private skipped = 0;
  private ignoresElse = false;

  follow(element: Element, test: (condition: Bytes) => boolean): void {
    const { name, attributes } = element;
    if (name === "if" ? !this.isOn : this.skipped > 0) {
      if (name === "if") this.skipped++;
      if (name === "endif") this.skipped--;
    } else if (name === "if" || name === "elif") {
      const condition = conditionOf(element);
      if (name === "elif" && this.isSettled) this.isOn = false;
      else this.isOn = this.isSettled = test(condition);
    } else if (attributes.length === 0) {
      if (name === "else" && this.ignoresElse) return;
      this.ignoresElse = false;
      this.isOn = name === "endif" || !this.isSettled;
      this.isSettled = true;
    } else if (this.isOn || name === "endif") {
      throw new ElementError(`${name} takes no attributes`);
    }
  }

  /** Skips the branch whose condition could not be evaluated. Apache 2.4 then ignores any `else` until the next `endif`. */
  fail(ignoresElse: boolean): void {
    this.isOn = this.isSettled = false;
    this.ignoresElse = ignoresElse;
  }
}
