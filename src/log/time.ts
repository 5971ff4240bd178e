import { copyOf, toBytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { strftime } from "../http/strftime.ts";
import type { LogEntry, Render } from "./entry.ts";

const COMMON_TIME = "[%d/%b/%Y:%H:%M:%S %z]";

let offset = 0;
let offsetSecond = 0;

/**
 * Converts `clock.now` to milliseconds since 1970. The offset is read once a second, so that the items of one line
 * agree.
 */
function wallTime(now: number): number {
  if (offsetSecond !== clock.second) {
    offsetSecond = clock.second;
    offset = Date.now() - performance.now();
  }
  return now + offset;
}

const ends = new WeakMap<LogEntry, number>();

function began({ started }: LogEntry): number {
  return wallTime(started);
}

function ended(entry: LogEntry): number {
  const end = ends.get(entry) ?? performance.now();
  ends.set(entry, end);
  return wallTime(end);
}

export function millisecondsTaken({ started }: LogEntry): number {
  return performance.now() - started;
}

const COUNTS = new Map<string, (milliseconds: number) => string>([
  ["sec", (time) => `${Math.floor(time / 1000)}`],
  ["msec", (time) => `${Math.floor(time)}`],
  ["usec", (time) => `${Math.floor(time * 1000)}`],
  ["msec_frac", (time) => `${Math.floor(time) % 1000}`.padStart(3, "0")],
  ["usec_frac", (time) => `${Math.floor((time % 1000) * 1000)}`.padStart(6, "0")],
]);

/** Compiles `%t` or `%{FORMAT}t`. */
export function compileTime(written: string): Render {
  const [, edge, format = written] = /^(begin|end)(?::|$)(.*)/s.exec(written) ?? [];
  const timeOf = edge === "end" ? ended : began;
  const count = COUNTS.get(format);
  if (count) return (entry) => count(timeOf(entry));
  let second = 0;
  let text = "";
  return (entry) => {
    const wanted = Math.floor(timeOf(entry) / 1000);
    if (wanted !== second) text = copyOf(toBytes(strftime(format || COMMON_TIME, new Date(wanted * 1000))));
    second = wanted;
    return text;
  };
}
