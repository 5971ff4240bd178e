import { escapeControls, escapeHtml } from "../../base/escape.ts";

/** Markup is text that is already HTML. Anything else that goes into a page is escaped. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type TemplateValue = Markup | string | number | false | undefined | readonly TemplateValue[];

/** These characters would reorder the text around them, or hide in it. */
const INVISIBLE = /[\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g;

function render(content: TemplateValue): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return "";
  if (typeof content === "object") return content.map(render).join("");
  return escapeHtml(visible(String(content)));
}

/** Writes control characters and invisible ones as escapes. */
export function visible(text: string): string {
  return escapeControls(text).replace(
    INVISIBLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/**
 * Tags an HTML template. Its values are escaped for an element or a quoted attribute, and its own indentation is
 * dropped.
 */
export function html(parts: TemplateStringsArray, ...values: TemplateValue[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n +/g, "\n") + render(values[index])).join(""));
}

/** Returns an entry of a `<dl>`. */
export function fact(label: string, value: string | Markup): Markup {
  return html`<dt>${label}</dt> <dd>${value}</dd> `;
}
