// strftime(3) in the C locale and the local time zone, with the GNU additions that log formats use.
import { twoDigits } from "./dates.ts";

const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const DAY_MS = 86_400_000;

function dayOfYear(date: Date): number {
  const year = date.getFullYear();
  return (Date.UTC(year, date.getMonth(), date.getDate()) - Date.UTC(year, 0, 1)) / DAY_MS;
}

const daysSinceMonday = (date: Date): number => (date.getDay() + 6) % 7;

/** Returns the Thursday of a date's week. An ISO 8601 week belongs to the year of its Thursday. */
function thursday(date: Date): Date {
  return new Date(date.getFullYear(), date.getMonth(), date.getDate() + 3 - daysSinceMonday(date));
}

function zoneOffset(date: Date): string {
  const minutes = Math.abs(date.getTimezoneOffset());
  const sign = date.getTimezoneOffset() > 0 ? "-" : "+";
  return `${sign}${twoDigits(Math.floor(minutes / 60))}${twoDigits(minutes % 60)}`;
}

/**
 * The numeric conversions, by letter. Each has a function for its value, a width, and its padding if that is not
 * zeros.
 */
const NUMBERS: Readonly<Record<string, readonly [(date: Date) => number, number, " "?]>> = {
  C: [(date) => Math.floor(date.getFullYear() / 100), 2],
  d: [(date) => date.getDate(), 2],
  e: [(date) => date.getDate(), 2, " "],
  g: [(date) => thursday(date).getFullYear() % 100, 2],
  G: [(date) => thursday(date).getFullYear(), 1],
  H: [(date) => date.getHours(), 2],
  I: [(date) => date.getHours() % 12 || 12, 2],
  j: [(date) => dayOfYear(date) + 1, 3],
  k: [(date) => date.getHours(), 2, " "],
  l: [(date) => date.getHours() % 12 || 12, 2, " "],
  m: [(date) => date.getMonth() + 1, 2],
  M: [(date) => date.getMinutes(), 2],
  s: [(date) => Math.floor(date.getTime() / 1000), 1],
  S: [(date) => date.getSeconds(), 2],
  u: [(date) => daysSinceMonday(date) + 1, 1],
  U: [(date) => Math.floor((dayOfYear(date) + 7 - date.getDay()) / 7), 2],
  V: [(date) => Math.floor(dayOfYear(thursday(date)) / 7) + 1, 2],
  w: [(date) => date.getDay(), 1],
  W: [(date) => Math.floor((dayOfYear(date) + 7 - daysSinceMonday(date)) / 7), 2],
  y: [(date) => date.getFullYear() % 100, 2],
  Y: [(date) => date.getFullYear(), 1],
};

/** The conversions to text, by letter. A string is the longer format that the letter is short for. */
const TEXTS: Readonly<Record<string, string | ((date: Date) => string | undefined)>> = {
  a: (date) => DAYS[date.getDay()]?.slice(0, 3),
  A: (date) => DAYS[date.getDay()],
  b: (date) => MONTHS[date.getMonth()]?.slice(0, 3),
  B: (date) => MONTHS[date.getMonth()],
  c: "%a %b %e %T %Y",
  D: "%m/%d/%y",
  F: "%Y-%m-%d",
  h: "%b",
  n: "\n",
  p: (date) => (date.getHours() < 12 ? "AM" : "PM"),
  P: (date) => (date.getHours() < 12 ? "am" : "pm"),
  r: "%I:%M:%S %p",
  R: "%H:%M",
  t: "\t",
  T: "%H:%M:%S",
  x: "%D",
  X: "%T",
  z: zoneOffset,
  Z: (date) => date.toLocaleTimeString("en-US", { timeZoneName: "short" }).split(" ").at(-1),
  "%": () => "%",
};

const FILLS: Readonly<Record<string, string>> = { "-": "", _: " ", 0: "0" };

/** Formats a date. An unknown conversion stays as it is written. */
export function strftime(format: string, date: Date): string {
  return format.replace(/%([-_0^]?)[EO]?([A-Za-z%])/g, (written, flag: string, letter: string) => {
    const [value, width = 0, fill = "0"] = NUMBERS[letter] ?? [];
    if (value) return `${value(date)}`.padStart(width, FILLS[flag] ?? fill);
    const text = TEXTS[letter];
    const result = typeof text === "string" ? strftime(text, date) : text?.(date);
    return (flag === "^" ? result?.toUpperCase() : result) ?? written;
  });
}
