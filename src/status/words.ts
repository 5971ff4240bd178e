// Formats sizes and times for people to read.
import { formatCount, plural } from "../base/plural.ts";

/** Writes a number rounded to two or three digits. */
export function rounded(number: number): string {
  return number >= 99.5 ? formatCount(Math.round(number)) : `${Number(number.toFixed(number >= 1 ? 1 : 2))}`;
}

export function bytes(number: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(1, number)) / 3), 4);
  return `${rounded(number / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function milliseconds(number: number): string {
  return number < 1000 ? `${rounded(number)} ms` : `${rounded(number / 1000)} s`;
}

const UNITS = [
  ["day", 86_400, Number.POSITIVE_INFINITY],
  ["hour", 3600, 24],
  ["minute", 60, 60],
  ["second", 1, 60],
] as const;

/** Writes a duration in its largest units, as in "3 days 4 hours". */
export function duration(seconds: number, units = 2): string {
  const parts = UNITS.map(([name, size, most]) => [Math.floor(seconds / size) % most, name] as const);
  const first = parts.findIndex(([amount]) => amount > 0);
  const shown = first < 0 ? [] : parts.slice(first, first + units).filter(([amount]) => amount > 0);
  return shown.map(([amount, name]) => plural(amount, name)).join(" ") || "0 seconds";
}

/** Writes a time relative to now, as in "in 3 days" or "5 minutes ago". */
export function relativeTime(time: string, now: string): string {
  const seconds = (Date.parse(time) - Date.parse(now)) / 1000;
  return seconds > 0 ? `in ${duration(seconds, 1)}` : `${duration(-seconds, 1)} ago`;
}
