// Parses `ErrorLogFormat` into plain data.

export interface ErrorLogItem {
  readonly letter: string;
  /** This is the text between the item's braces. */
  readonly argument: string | undefined;
  /**
   * Says what happens if the item has no value: its field is left out, a hyphen is written, or the whole line is left
   * out.
   */
  readonly whenEmpty: "field" | "hyphen" | "line";
  /** The item counts as empty in a message that is more severe than this syslog level. */
  readonly minLevel: number;
}

/** A format is the list of a line's fields. Each field begins with the spaces before it. */
export type ErrorLogFormat = readonly (readonly (string | ErrorLogItem)[])[];

export interface ErrorLogFormats {
  /** Without a format, the error log is JSON. */
  readonly errorLogFormat?: ErrorLogFormat | undefined;
  /** These formats are written before a connection's first message, and `requestLogFormats` before a request's. */
  readonly connectionLogFormats?: readonly ErrorLogFormat[] | undefined;
  readonly requestLogFormats?: readonly ErrorLogFormat[] | undefined;
}

export const APACHE_FORMAT =
  "[%{u}t] [%-m:%l] [pid\\ %P:tid\\ %T] [client\\ %a] %M% ,\\ referer:\\ %{Referer}i";

const LETTERS = "aAeEFiklLmMnPtTvV";
const ESCAPES: Readonly<Record<string, string>> = { r: "\r", n: "\n", t: "\t", " ": " ", "\\": "\\" };
const PIECES = /( +)|(% )|%%|%((?:[-+\d]|\{[^}]*\})*)([^%]?)|\\(.)|[^ %\\]+|\\/gs;

/** Parses a format. Items that Apache does not know either are left out, and returned in `unknown`. */
export function parseErrorLogFormat(text: string): { format: ErrorLogFormat; unknown: string[] } {
  let field: (string | ErrorLogItem)[] = [];
  const format = [field];
  const unknown: string[] = [];
  let isBlank = true;
  let followsEscapes = false;
  for (const [piece, spaces, divider, modifiers, letter, escaped] of text.matchAll(PIECES)) {
    // As in Apache, spaces do not start a new field if only escapes separate them from the previous item or spaces.
    const continues = spaces && followsEscapes;
    followsEscapes = isBlank && escaped !== undefined;
    isBlank = piece.startsWith("%") || spaces !== undefined || followsEscapes;
    if ((spaces && !continues) || divider) {
      field = [spaces ?? ""];
      format.push(field);
    } else if (modifiers === undefined) {
      field.push(piece === "%%" ? "%" : (ESCAPES[escaped ?? ""] ?? piece));
    } else if (letter && LETTERS.includes(letter)) {
      field.push(item(letter, modifiers));
    } else {
      unknown.push(piece);
    }
  }
  return { format, unknown };
}

function item(letter: string, modifiers: string): ErrorLogItem {
  const flags = modifiers.replace(/\{[^}]*\}/g, "");
  return {
    letter,
    argument: /\{([^}]*)\}/.exec(modifiers)?.[1],
    whenEmpty: flags.includes("+") ? "line" : flags.includes("-") ? "hyphen" : "field",
    minLevel: Number(/\d+/.exec(flags) ?? 0),
  };
}
