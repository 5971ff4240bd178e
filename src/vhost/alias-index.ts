import { obtain } from "../base/collections.ts";
import { hasWildcard, matchesWildcard } from "../base/wildcard.ts";
import type { Server } from "../config/model/config.ts";
import { nameHash } from "./name-hash.ts";

type Side = "start" | "inside" | "end";

/**
 * One wildcard alias. Those with the same key form a linked list in file order, since among thousands an array would
 * cost two more reads from main memory.
 */
interface IndexedAlias {
  /** The pattern, or only what follows the star if it has the usual form `*.example.org`. */
  readonly text: string;
  readonly isSuffix: boolean;
  readonly server: Server;
  next: IndexedAlias | undefined;
  /** The list's last entry and its `count` are kept in its first entry. */
  last: IndexedAlias | undefined;
  count: number;
}

/** The patterns that are keyed by a literal run of one length, on one side of the name. */
interface Bucket {
  readonly side: Side;
  readonly length: number;
  readonly byKey: Map<number, IndexedAlias>;
  /**
   * A bit mask of the runs' first characters. That is nearly always a dot, so most positions in a name need no
   * lookup.
   */
  initials: number;
}

/**
 * An index of wildcard aliases, each keyed by one of its literal runs. A name is tried only against the patterns
 * whose run it contains, so the cost follows the name's length and not the number of patterns.
 */
export class AliasIndex {
  private readonly buckets: Bucket[] = [];
  private readonly patterns = new Set<string>();

  /** Adds a vhost's pattern. Vhosts must be added in file order. */
  add(pattern: string, server: Server): void {
    if (this.patterns.has(pattern)) return;
    this.patterns.add(pattern);
    const { side, literal } = this.rarestRun(pattern);
    let bucket = this.bucket(side, literal.length);
    if (!bucket) {
      bucket = { side, length: literal.length, byKey: new Map(), initials: 0 };
      this.buckets.push(bucket);
    }
    bucket.initials |= literal === "" ? -1 : bitOf(literal, 0);
    const isSuffix = pattern === `*${literal}` && side === "end";
    const text = isSuffix ? literal : pattern;
    const entry: IndexedAlias = { text, isSuffix, server, next: undefined, last: undefined, count: 1 };
    const first = obtain(bucket.byKey, keyOf(literal), () => entry);
    if (first === entry) return;
    (first.last ?? first).next = entry;
    first.last = entry;
    first.count++;
  }

  /** Returns the earliest vhost that has a pattern for the name, among those whose order is below `before`. */
  earliest(name: string, before: number): Server | undefined {
    let best: Server | undefined;
    for (const { side, length, byKey, initials } of this.buckets) {
      const last = name.length - length;
      if (last < 0) continue;
      const to = side === "start" ? 0 : last;
      for (let at = side === "end" ? last : 0; at <= to; at++) {
        if ((initials & bitOf(name, at)) === 0) continue;
        best = firstMatch(byKey.get(keyOf(name, at, at + length)), name, best?.order ?? before) ?? best;
      }
    }
    return best;
  }

  private bucket(side: Side, length: number): Bucket | undefined {
    return this.buckets.find((bucket) => bucket.side === side && bucket.length === length);
  }

  /**
   * Picks the literal run that the fewest patterns share. In a tie a run at either end wins, since it takes only one
   * lookup.
   */
  private rarestRun(pattern: string): { side: Side; literal: string } {
    const afterStar = pattern.slice(1);
    // The usual pattern, `*.example.org`, has only one run.
    if (pattern[0] === "*" && !hasWildcard(afterStar)) return { side: "end", literal: afterStar };
    const [start = "", ...inside] = pattern.split(/[*?]/);
    const end = inside.pop() ?? "";
    const runs: [Side, string][] = [
      ["end", end],
      ["start", start],
      ...inside.map((run): [Side, string] => ["inside", run]),
    ];
    let best = { side: "end" as Side, literal: "", count: Number.POSITIVE_INFINITY };
    for (const [side, literal] of runs) {
      const count = this.bucket(side, literal.length)?.byKey.get(keyOf(literal))?.count ?? 0;
      if (literal !== "" && count < best.count) best = { side, literal, count };
    }
    return best;
  }
}

function bitOf(text: string, at: number): number {
  return 1 << (text.charCodeAt(at) % 31);
}

/** Hashes a run to a small integer, since V8 is slow to compare a slice of a string. Two runs may share a key. */
function keyOf(text: string, from?: number, to?: number): number {
  return nameHash(text, from, to) >>> 2;
}

function firstMatch(first: IndexedAlias | undefined, name: string, before: number): Server | undefined {
  for (let entry = first; entry && entry.server.order < before; entry = entry.next)
    if (entry.isSuffix ? name.endsWith(entry.text) : matchesWildcard(entry.text, name)) return entry.server;
  return undefined;
}
