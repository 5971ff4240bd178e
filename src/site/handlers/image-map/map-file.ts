// Parses an image map in NCSA's format, and finds the shape that a click hits. It does no I/O.
import { isUtf8 } from "node:buffer";
import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { decodeFile } from "../../../base/decode.ts";

export type Point = readonly [x: number, y: number];

/** One line of a map, such as `rect /shop.html "The shop" 10,10 60,40`. */
export interface MapLine {
  /** The first word in lower case. It is "#" for a comment, and empty for a blank line. */
  readonly keyword: string;
  /** The URL, a word such as `referer`, or a comment's text. */
  readonly value: Bytes;
  /** The quoted text that a menu shows for the link. */
  readonly label: Bytes | undefined;
  readonly points: readonly Point[];
}

/** How many points each shape needs. */
const SHAPES: ReadonlyMap<string, number> = new Map(
  Object.entries({ point: 1, rect: 2, circle: 2, poly: 1 }),
);

function parseLine(line: Bytes): MapLine {
  const [, word = "", value = "", rest = ""] = /^[ \t]*([^ \t]*)[ \t]*([^ \t]*)(.*)$/s.exec(line) ?? [];
  if (word.startsWith("#"))
    return { keyword: "#", value: line.slice(line.indexOf("#") + 1), label: undefined, points: [] };
  const coordinates = rest.replace(/"[^"]*"?/g, " ").replace(/#.*/s, "");
  const numbers = coordinates.match(/-?\d+(?:\.\d+)?/g)?.map(Number) ?? [];
  return {
    keyword: /^base/i.test(word) ? "base" : word.toLowerCase(),
    value,
    label: /"([^"]*)/.exec(rest)?.[1],
    points: numbers.flatMap((y, at): Point[] => (at % 2 ? [[numbers[at - 1] as number, y]] : [])),
  };
}

/** A file in Latin-1 keeps its bytes, because the files that it links to are likely to be named in Latin-1 too. */
export function parseMap(bytes: Buffer): MapLine[] {
  const isUnicode = isUtf8(bytes) || bytes.includes(0);
  const text = isUnicode ? toBytes(decodeFile(bytes)) : bytes.toString("latin1");
  return text.split(/\r\n?|\n/).map(parseLine);
}

/** Returns why no click can ever use a line, or undefined if the line is sound. */
export function faultOf({ keyword, value, points }: MapLine): string | undefined {
  if (keyword === "" || keyword === "#") return undefined;
  if (value === "") return "has no URL";
  if (keyword === "base" || keyword === "default") return undefined;
  const needed = SHAPES.get(keyword);
  if (needed === undefined) return "begins with none of base, default, rect, circle, poly and point";
  if (value.startsWith("(")) return "has its coordinates before its URL, as CERN's format does";
  return points.length < needed ? "has too few coordinates" : undefined;
}

/** Returns the point in a query such as `12,34`. A text browser sends none, or `0,0`. */
export function clickOf(query: Bytes = ""): Point | undefined {
  const [, x, y] = /^[^\d,]*(\d+(?:\.\d+)?)(?![\d])[^,]*,\D*(\d+(?:\.\d+)?)/.exec(query) ?? [];
  return Number(x) || Number(y) ? [Number(x), Number(y)] : undefined;
}

export function squaredDistance([x, y]: Point, [otherX, otherY]: Point): number {
  return (x - otherX) ** 2 + (y - otherY) ** 2;
}

function isBetween(value: number, one: number, other: number): boolean {
  return value >= Math.min(one, other) && value <= Math.max(one, other);
}

function isInBox([x, y]: Point, one: Point, other: Point): boolean {
  return isBetween(x, one[0], other[0]) && isBetween(y, one[1], other[1]);
}

/** A point is inside a polygon if it is on an edge, or a ray from it to the right crosses an odd number of them. */
function isInPolygon(point: Point, corners: readonly Point[]): boolean {
  const [x, y] = point;
  let isInside = false;
  for (const [at, to] of corners.entries()) {
    const from = corners.at(at - 1) as Point;
    const rise = to[1] - from[1];
    // The sign of this cross product tells on which side of the edge the point lies.
    const side = (y - from[1]) * (to[0] - from[0]) - (x - from[0]) * rise;
    if (side === 0 && isInBox(point, from, to)) return true;
    if (from[1] >= y !== to[1] >= y && side * rise > 0) isInside = !isInside;
  }
  return isInside;
}

/** Returns whether a click lies in a line's shape. A circle is given by its centre and a point on its edge. */
export function isHit({ keyword, points }: MapLine, click: Point): boolean {
  const [first, second] = points;
  if (!first || !second) return false;
  if (keyword === "rect") return isInBox(click, first, second);
  if (keyword === "circle") return squaredDistance(first, click) <= squaredDistance(first, second);
  return keyword === "poly" && isInPolygon(click, points);
}
