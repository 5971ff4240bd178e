import type { Range } from "range-parser";
import { loadRangeParser } from "../base/on-demand.ts";
import type { Span } from "./response.ts";

const MAX_RANGES = 64;

/** The parts of a file that a `Range` header names, or "whole" if the header is to be ignored. */
export function selectRanges(header: string, size: number): Span[] | "whole" | "unsatisfiable" {
  if (size === 0 || !/^bytes=/i.test(header)) return "whole";
  const specs = header
    .slice("bytes=".length)
    .split(",")
    .map((spec) => spec.trim())
    .filter((spec) => spec !== "");
  if (specs.length === 0 || specs.length > MAX_RANGES || !specs.every(isValid)) return "whole";
  // The library drops a suffix that is longer than the file; RFC 9110 gives it the whole file.
  const clamped = specs.map((spec) => (spec.startsWith("-") && -Number(spec) > size ? "0-" : spec));
  const ranges = loadRangeParser()(size, `bytes=${clamped.join(",")}`);
  if (typeof ranges === "number") return "unsatisfiable";
  const spans = joinNeighbours(ranges).map(({ start, end }) => ({ start, length: end - start + 1 }));
  // Ranges that still overlap would let a short request ask for many copies of the file.
  return spans.reduce((total, span) => total + span.length, 0) > size ? "whole" : spans;
}

/** Joins each range with the one before it if the two overlap or touch, as Apache does. */
function joinNeighbours(ranges: readonly Range[]): Range[] {
  const joined: Range[] = [];
  for (const { start, end } of ranges) {
    const last = joined.at(-1);
    if (!last || start > last.end + 1 || end < last.start - 1) joined.push({ start, end });
    else [last.start, last.end] = [Math.min(start, last.start), Math.max(end, last.end)];
  }
  return joined;
}

function isValid(spec: string): boolean {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(spec) ?? [];
  return first && last ? Number(first) <= Number(last) : Boolean(first || last);
}

export function contentRange({ start, length }: Span, size: number): string {
  return `bytes ${start}-${start + length - 1}/${size}`;
}

/** A `multipart/byteranges` body: text, and between it the spans of the file. */
export function multipart(spans: Span[], size: number, type: string, boundary: string): (Buffer | Span)[] {
  const parts = spans.flatMap((span) => {
    const head = `\r\n--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${contentRange(span, size)}\r\n\r\n`;
    return [Buffer.from(head, "latin1"), span];
  });
  return [...parts, Buffer.from(`\r\n--${boundary}--\r\n`)];
}
