import { hasWildcard, matchesWildcard } from "../base/wildcard.ts";
import type { Server } from "../config/model/config.ts";

type Side = "start" | "inside" | "end";

interface Entry {
  /** Undefined if the run is all that it asks for. */
  readonly pattern: string | undefined;
  readonly server: Server;
}

/** The patterns that are keyed by a literal run of one length, on one side of the name. */
interface Bucket {
  readonly side: Side;
  readonly length: number;
  readonly byLiteral: Map<string, Entry[]>;
  /** A bit for the first character of each run. That is nearly always a dot, so most probes need not be made. */
  initials: number;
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
      bucket = { side, length: literal.length, byLiteral: new Map(), initials: 0 };
      this.buckets.push(bucket);
    }
    bucket.initials |= literal === "" ? -1 : bitOf(literal, 0);
    const entry = { pattern: pattern === `*${literal}` && side === "end" ? undefined : pattern, server };
    const entries = bucket.byLiteral.get(literal);
    if (entries) entries.push(entry);
    else bucket.byLiteral.set(literal, [entry]);
  }

  /** The earliest vhost whose order is below `before` and that has a pattern for the name. */
  earliest(name: string, before: number): Server | undefined {
    let best: Server | undefined;
    for (const { side, length, byLiteral, initials } of this.buckets) {
      const last = name.length - length;
      if (last < 0) continue;
      const to = side === "start" ? 0 : last;
      for (let at = side === "end" ? last : 0; at <= to; at++) {
        if ((initials & bitOf(name, at)) === 0) continue;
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

function bitOf(text: string, at: number): number {
  return 1 << (text.charCodeAt(at) % 31);
}

function firstMatch(entries: readonly Entry[], name: string, before: number): Server | undefined {
  for (const { pattern, server } of entries) {
    if (server.order >= before) break;
    if (pattern === undefined || matchesWildcard(pattern, name)) return server;
  }
  return undefined;
}
