// `ErrorLogFormat`, as plain data.

export interface ErrorLogItem {
  readonly letter: string;
  /** What stood in braces. */
  readonly argument: string | undefined;
  /** What goes when it has no value: its field, nothing since a hyphen stands in, or the line. */
  readonly whenEmpty: "field" | "hyphen" | "line";
  /** It counts as empty in a message more severe than this, in syslog's numbers. */
  readonly leastLevel: number;
}

/** The fields of a line, each with the spaces before it. */
export type ErrorLogFormat = readonly (readonly (string | ErrorLogItem)[])[];

export interface ErrorLogFormats {
  /** Without it the error log is JSON. */
  readonly errorLogFormat?: ErrorLogFormat | undefined;
  /** Lines that come before a connection's first message, and before a request's. */
  readonly connectionLogFormats?: readonly ErrorLogFormat[] | undefined;
  readonly requestLogFormats?: readonly ErrorLogFormat[] | undefined;
}

export const APACHE_FORMAT =
  "[%{u}t] [%-m:%l] [pid\\ %P:tid\\ %T] [client\\ %a] %M% ,\\ referer:\\ %{Referer}i";

const LETTERS = "aAeEFiklLmMnPtTvV";
const ESCAPES: Readonly<Record<string, string>> = { r: "\r", n: "\n", t: "\t", " ": " ", "\\": "\\" };
const PIECES = /( +)|(% )|%%|%((?:[-+\d]|\{[^}]*\})*)([^%]?)|\\(.)|[^ %\\]+|\\/gs;

/** `unknown` has the items that Apache does not know either. They are left out. */
export function parseErrorLogFormat(text: string): { format: ErrorLogFormat; unknown: string[] } {
  let field: (string | ErrorLogItem)[] = [];
  const format = [field];
  const unknown: string[] = [];
  let isBlank = true;
  let followsEscapes = false;
  for (const [piece, spaces, divider, modifiers, letter, escaped] of text.matchAll(PIECES)) {
    // In Apache, spaces start no field where only escapes stand between them and the last item or spaces.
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
    leastLevel: Number(/\d+/.exec(flags) ?? 0),
  };
}
