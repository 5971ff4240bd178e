import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { TOKEN } from "../../../http/grammar.ts";
import { DirectiveError, quote } from "../../problem.ts";

export function orList(words: readonly string[]): string {
  return words.length < 2 ? words.join("") : `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
}

/** Returns the choice that equals a word in any case, or throws an error that lists the choices. */
export function keyword<const T extends string>(word: string, choices: readonly T[]): T {
  const chosen = choices.find((choice) => choice.toLowerCase() === word.toLowerCase());
  if (chosen === undefined)
    throw new DirectiveError(`${quote(word)} is not a choice here`, `Write ${orList(choices)}`);
  return chosen;
}

/** Returns a table's value for a word in any case, or throws an error that lists the keys. */
export function lookUp<T>(word: string, table: Readonly<Record<string, T>>): T {
  return table[keyword(word, Object.keys(table))] as T;
}

export function onOff(word: string): boolean {
  return keyword(word, ["On", "Off"]) === "On";
}

export function integer(word: string, least: number, most: number = 2 ** 31 - 1): number {
  const value = /^\d+$/.test(word) ? Number(word) : Number.NaN;
  if (value >= least && value <= most) return value;
  const fault = Number.isNaN(value) ? "is not a whole number" : "is out of range";
  throw new DirectiveError(`${quote(word)} ${fault}`, `Write a number from ${least} to ${most}`);
}

/** Splits arguments that may be separated by commas as well as spaces. */
export function commaList(words: readonly string[]): string[] {
  return words.join(" ").match(/[^\s,]+/g) ?? [];
}

/**
 * Checks a URL prefix and merges its repeated slashes. Requests' paths are merged too, so it could not match
 * otherwise.
 */
export function urlPrefix(word: string): Bytes {
  if (!word.startsWith("/"))
    throw new DirectiveError(`The URL path ${quote(word)} has no first slash`, `Write /${word}`);
  return toBytes(word.replace(/\/{2,}/g, "/"));
}

const WHOLE_TOKEN = new RegExp(`^${TOKEN}$`);

export function headerToken(word: string, what: string): string {
  if (!WHOLE_TOKEN.test(word)) throw new DirectiveError(`${quote(word)} is not ${what}`);
  return word;
}
