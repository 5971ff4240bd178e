import { obtain } from "../base/collections.ts";
import { hasWildcard, matchesWildcard } from "../base/wildcard.ts";
import type { Server } from "../config/model/config.ts";

type Side = "start" | "inside" | "end";

interface Entry {
  readonly pattern: string;
  readonly server: Server;
}

/** The patterns that are keyed by a literal run of one length, on one side of the name. */
interface Bucket {
  readonly side: Side;
  readonly length: number;
  readonly byLiteral: Map<string, Entry[]>;
}

/**
 * Wildcard aliases, each keyed by one of its literal runs. A name is tried only against the
 * patterns whose run it contains, so the cost follows the name's length and not their number.
 */
export class AliasIndex {
  private readonly buckets: Bucket[] = [];
  private readonly patterns = new Set<string>();

  /** Vhosts must be added in file order. */
  add(pattern: string, server: Server): void {
    if (this.patterns.has(pattern)) return;
    this.patterns.add(pattern);
    const { side, literal } = this.rarestRun(pattern);
    let bucket = this.bucket(side, literal.length);
    if (!bucket) {
      bucket = { side, length: literal.length, byLiteral: new Map() };
      this.buckets.push(bucket);
    }
    obtain(bucket.byLiteral, literal, () => []).push({ pattern, server });
  }

  /** The earliest vhost whose order is below `before` and that has a pattern for the name. */
  earliest(name: string, before: number): Server | undefined {
    let best: Server | undefined;
    for (const { side, length, byLiteral } of this.buckets) {
      const last = name.length - length;
      if (last < 0) continue;
      const to = side === "start" ? 0 : last;
      for (let at = side === "end" ? last : 0; at <= to; at++) {
        const entries = byLiteral.get(name.slice(at, at + length));
        if (entries) best = firstMatch(entries, name, best?.order ?? before) ?? best;
      }
    }
    return best;
  }

  private bucket(side: Side, length: number): Bucket | undefined {
    return this.buckets.find((bucket) => bucket.side === side && bucket.length === length);
  }

  /** Of equals, a run at either end wins, since it takes one probe rather than one for each position. */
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
      const count = this.bucket(side, literal.length)?.byLiteral.get(literal)?.length ?? 0;
      if (literal !== "" && count < best.count) best = { side, literal, count };
    }
    return best;
  }
}

function firstMatch(entries: readonly Entry[], name: string, before: number): Server | undefined {
  for (const { pattern, server } of entries) {
    if (server.order >= before) break;
    if (matchesWildcard(pattern, name)) return server;
  }
  return undefined;
}
