// The order of a listing: from `IndexOrderDefault` and `IndexOptions`, and from Apache's query arguments.

import { asciiUpper, type Bytes } from "../../../base/bytes.ts";
import { percentDecode } from "../../../base/escape.ts";
import { matchesName } from "../../../base/glob.ts";
import { type Column, IndexOption, type ListingRules } from "../../../config/model/rules/listing.ts";
import { chargeWildcard } from "../../../lang/pattern/allowance.ts";
import type { Annotations } from "./annotations.ts";

export interface ListingEntry extends Annotations {
  readonly name: Bytes;
  /** A folder has no size. */
  readonly size?: number | undefined;
  readonly modified?: Date;
}

export interface Order {
  column: Column;
  isDescending: boolean;
  /** The bits of `IndexOption`. */
  options: number;
  /** The argument `P`. Only the names that match this wildcard are listed. */
  pattern: Bytes | undefined;
  /** The arguments that the links to other orders keep, each after a `;`. */
  kept: Bytes;
}

/** Either of these options shows icons and descriptions. */
export const FANCY = IndexOption.FancyIndexing | IndexOption.HTMLTable;

/** The length of a pattern is bounded, since the client chooses it and every name meets it. */
const ARGUMENT = /^(?:C=[NMSD]|O=[AD]|F=[012]|V=[01]|P=.{0,255})$/s;

/** Returns the order that the rules and the query ask for. As in Apache, the first argument that means nothing ends the query. */
export function orderOf({ indexOrder, indexOptions }: ListingRules, query: Bytes | undefined): Order {
  const order: Order = { ...indexOrder, options: indexOptions, pattern: undefined, kept: "" };
  const kept = new Map<string, Bytes>();
  for (const argument of indexOptions & IndexOption.IgnoreClient ? [] : (query?.split(/[&;]/) ?? [])) {
    if (!ARGUMENT.test(argument)) break;
    const [key, value] = [argument.charAt(0), argument.slice(2)];
    if (key === "C") order.column = value as Column;
    else if (key === "O") order.isDescending = value === "D";
    else kept.set(key, `;${argument}`);
    const bits = key === "V" ? IndexOption.VersionSort : key === "F" ? FANCY : 0;
    order.options = value === "0" ? order.options & ~bits : order.options | bits;
    if (key === "P") order.pattern = percentDecode(value) || undefined;
  }
  return { ...order, kept: [...kept.values()].join("") };
}

/** Returns whether a name matches the query's pattern. As in a shell, no wildcard matches a first dot. */
export function isSelected({ pattern }: Order, name: Bytes): boolean {
  return (
    pattern === undefined ||
    (name.startsWith(".") === pattern.startsWith(".") && matchesName(pattern, name, chargeWildcard))
  );
}

function compareBytes(one: Bytes, other: Bytes): number {
  return Number(one > other) - Number(one < other);
}

/** Compares names so that `1.9` comes before `1.10`. Digits that begin with 0 are a fraction, and spaces do not count. */
function compareVersions(one: Bytes, other: Bytes): number {
  const [left = [], right = []] = [one, other].map((name): Bytes[] => name.match(/\d+|[^ \t-\r]/g) ?? []);
  for (const [at, piece] of left.entries()) {
    const rival = right[at] ?? "";
    const areWhole = /^[1-9]/.test(piece) && /^[1-9]/.test(rival);
    const difference = (areWhole && piece.length - rival.length) || compareBytes(piece, rival);
    if (difference !== 0) return difference;
  }
  return left.length - right.length;
}

export function sorted(
  entries: readonly ListingEntry[],
  { column, isDescending, options }: Order,
): ListingEntry[] {
  const byVersion = options & IndexOption.VersionSort;
  const compareNames = byVersion ? compareVersions : compareBytes;
  const keyed = entries.map((entry) => {
    const name = entry.size === undefined ? `${entry.name}/` : entry.name;
    const folded = byVersion ? asciiUpper(name) : name.toLowerCase();
    return {
      entry,
      name,
      folded: options & IndexOption.IgnoreCase ? folded : "",
      group: options & IndexOption.FoldersFirst && entry.size === undefined ? 0 : 1,
      description: column === "D" ? (entry.description ?? "") : "",
      value: column === "S" ? (entry.size ?? -1) : column === "M" ? Number(entry.modified) : 0,
    };
  });
  const ascending = (one: (typeof keyed)[number], other: typeof one): number =>
    one.value - other.value ||
    compareNames(one.description, other.description) ||
    compareNames(one.folded, other.folded) ||
    compareNames(one.name, other.name);
  return keyed
    .sort(
      (one, other) =>
        one.group - other.group || (isDescending ? ascending(other, one) : ascending(one, other)),
    )
    .map(({ entry }) => entry);
}

/** Returns the query for a column's heading. It sorts by that column, or reverses the order if that is so already. */
export function queryFor(column: Column, order: Order): Bytes {
  return `?C=${column};O=${column === order.column && !order.isDescending ? "D" : "A"}${order.kept}`;
}
