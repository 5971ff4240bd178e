import { type Bytes, toBytes } from "../../base/bytes.ts";
import { DirectiveError, quote } from "../problem.ts";

const PLAIN_ITEMS = [..."halutTDrmqfUsbBvpPH"] as const;
const NAMED_ITEMS = [..."ioe"] as const;

export interface LogItem {
  readonly letter: string;
  /** The header or variable between braces. */
  readonly name: string;
  /** The item is `-` unless the status is among these; or, if negated, is not. */
  readonly statuses: readonly number[];
  readonly isNegated: boolean;
}

export type LogFormat = readonly (Bytes | LogItem)[] | "json";

const PIECE = /[^%]+|%%|%(?<before>[!<>\d,]*)(?:\{(?<name>[^}]*)\}(?<after>[!<>\d,]*))?(?<letter>.?)/gs;

export function parseLogFormat(text: string): LogFormat {
  return Array.from(
    text.matchAll(PIECE),
    ({ 0: piece, groups: { before, name, after = "", letter } = {} }) => {
      if (letter === undefined)
        return piece === "%%" ? "%" : toBytes(piece.replaceAll("\\t", "\t").replaceAll("\\n", "\n"));
      if (!(name ? NAMED_ITEMS : PLAIN_ITEMS).includes(letter)) {
        const known = [...PLAIN_ITEMS, ...NAMED_ITEMS.map((item) => `{NAME}${item}`)];
        throw new DirectiveError(`${quote(piece)} is not a log item`, `Use %${known.join(" %")}`);
      }
      const condition = `${before},${after}`;
      const statuses = condition.match(/\d+/g)?.map(Number) ?? [];
      return { letter, name: name ?? "", statuses, isNegated: condition.includes("!") };
    },
  );
}

const COMMON = '%h %l %u %t "%r" %>s %b';

export const COMMON_FORMAT: LogFormat = parseLogFormat(COMMON);

export const BUILT_IN_FORMATS: ReadonlyMap<string, LogFormat> = new Map([
  ["common", COMMON_FORMAT],
  ["combined", parseLogFormat(`${COMMON} "%{Referer}i" "%{User-Agent}i"`)],
  ["json", "json"],
]);
