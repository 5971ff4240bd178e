import { type Bytes, toBytes } from "../../base/bytes.ts";
import { DirectiveError, quote } from "../problem.ts";

/** Maps each log item's letter to a pattern for what may stand in braces before it. */
const ITEMS = {
  a: /^c?$/i,
  A: /^$/,
  b: /^$/,
  B: /^$/,
  c: /^/,
  C: /./,
  D: /^$/,
  e: /./,
  f: /^$/,
  h: /^c?$/i,
  H: /^$/,
  i: /./,
  I: /^$/,
  k: /^$/,
  l: /^$/,
  L: /^c?$/i,
  m: /^$/,
  n: /./,
  o: /./,
  O: /^$/,
  p: /^(canonical|local|remote)?$/i,
  P: /^(pid|tid|hextid)?$/i,
  q: /^$/,
  r: /^$/,
  R: /^$/,
  s: /^$/,
  S: /^$/,
  t: /^/,
  T: /^(s|ms|us)?$/i,
  u: /^$/,
  U: /^$/,
  v: /^$/,
  V: /^$/,
  x: /./,
  X: /^$/,
  "^FB": /^$/,
  "^ti": /./,
  "^to": /./,
} as const;

export type LogLetter = keyof typeof ITEMS;

export interface LogItem {
  readonly letter: LogLetter;
  /** This is the text between the item's braces. */
  readonly name: string;
  /** The item is `-` unless the status is one of these. If `isNegated`, it is `-` for these statuses. */
  readonly statuses: readonly number[];
  readonly isNegated: boolean;
  /** After an internal redirect, the item describes either the first request or the last. */
  readonly which: "first" | "last";
}

export type LogFormat = readonly (Bytes | LogItem)[] | "json";

const PIECE =
  /[^%]+|%%|%(?<before>[!<>\d,]*)(?:\{(?<name>[^}]*)\}(?<after>[!<>\d,]*))?(?<letter>\^\w\w|.?)/gs;

function isLetter(letter: string): letter is LogLetter {
  return Object.hasOwn(ITEMS, letter);
}

/** Returns the valid spellings of an item, for the error about a wrong one. */
function spellings(letter: LogLetter): string {
  if (!ITEMS[letter].test("")) return `%{NAME}${letter}`;
  const words = ITEMS[letter].source.match(/[a-z]+/g) ?? [];
  return [`%${letter}`, ...words.map((word) => `%{${word}}${letter}`)].join(" or ");
}

export function parseLogFormat(text: string): LogFormat {
  return Array.from(
    text.matchAll(PIECE),
    ({ 0: piece, groups: { before, name = "", after = "", letter } = {} }) => {
      if (letter === undefined)
        return piece === "%%" ? "%" : toBytes(piece.replaceAll("\\t", "\t").replaceAll("\\n", "\n"));
      if (!isLetter(letter) || !ITEMS[letter].test(name)) {
        throw new DirectiveError(
          `${quote(piece)} is not a log item`,
          isLetter(letter)
            ? `Write ${spellings(letter)}`
            : `Write %% for a percent sign, or one of %${Object.keys(ITEMS).join(" %")}`,
        );
      }
      const condition = `${before},${after}`;
      const statuses = condition.match(/\d+/g)?.map(Number) ?? [];
      const isFirst = (condition.match(/[<>]/g)?.at(-1) ?? (/^[RsU]$/.test(letter) ? "<" : ">")) === "<";
      return {
        letter,
        name,
        statuses,
        isNegated: condition.includes("!"),
        which: isFirst ? "first" : "last",
      };
    },
  );
}

const COMMON = '%h %l %u %t "%r" %>s %b';
const COMBINED = `${COMMON} "%{Referer}i" "%{User-Agent}i"`;

export const COMMON_FORMAT: LogFormat = parseLogFormat(COMMON);

export const BUILT_IN_FORMATS: ReadonlyMap<string, LogFormat> = new Map([
  ["common", COMMON_FORMAT],
  ["combined", parseLogFormat(COMBINED)],
  ["combinedio", parseLogFormat(`${COMBINED} %I %O`)],
  ["vhost_combined", parseLogFormat(`%v:%p ${COMBINED.replace("%b", "%O")}`)],
  ["json", "json"],
]);
