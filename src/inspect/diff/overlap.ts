// Finds the host names that two servers can both have.
import { comparableHost } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import { hasWildcard, matchesWildcard } from "../../base/wildcard.ts";
import type { Server } from "../../config/model/config.ts";
import type { SampleNames } from "../probes/sample-names.ts";
import { PrefixIndex } from "./sorted.ts";

/** Returns every literal name that can select the server, under any rule set. */
export function namesOf({ name, serverAliases, addresses }: Server): string[] {
  const aliases = serverAliases.filter((alias) => !hasWildcard(alias));
  return [name, ...aliases, ...addresses.map(({ written }) => written)].map(comparableHost);
}

export function patternsOf({ serverAliases }: Server): string[] {
  return serverAliases.filter(hasWildcard).map(comparableHost);
}

/** Yields wildcard patterns that together match exactly the names that both arguments match. */
export function* intersect(one: string, other: string): Generator<string> {
  /** Returns the next steps from an index into each pattern: the new indexes, and the text that the result gains. */
  function moves(i: number, j: number): [i: number, j: number, gain: string][] {
    const [a, b] = [one[i], other[j]];
    if (a === "*" && b === "*")
      return [
        [i + 1, j, "*"],
        [i, j + 1, "*"],
      ];
    if (a === "*")
      return b
        ? [
            [i + 1, j, ""],
            [i, j + 1, b],
          ]
        : [[i + 1, j, ""]];
    if (b === "*")
      return a
        ? [
            [i, j + 1, ""],
            [i + 1, j, a],
          ]
        : [[i, j + 1, ""]];
    return a && b && (a === b || a === "?" || b === "?") ? [[i + 1, j + 1, a === "?" ? b : a]] : [];
  }
  const isEnd = (i: number, j: number): boolean => i === one.length && j === other.length;
  const known = new Map<number, boolean>();
  const canEnd = (i: number, j: number): boolean =>
    obtain(
      known,
      i * (other.length + 1) + j,
      () => isEnd(i, j) || moves(i, j).some(([k, l]) => canEnd(k, l)),
    );

  const pending: [number, number, string][] = canEnd(0, 0) ? [[0, 0, ""]] : [];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [i, j, start] = next;
    if (isEnd(i, j)) yield start;
    for (const [k, l, gain] of moves(i, j)) if (canEnd(k, l)) pending.push([k, l, start + gain]);
  }
}

interface IndexedName {
  readonly text: string;
  readonly isPattern: boolean;
}

const reversed = (text: string): string => [...text].reverse().join("");
const literalStart = (pattern: string): string => pattern.slice(0, pattern.search(/[*?]/));

/** Indexes names and patterns by how they begin and end, since two that overlap must agree at both ends. */
export class NameIndex {
  private readonly byStart: PrefixIndex<IndexedName>;
  private readonly byEnd: PrefixIndex<IndexedName>;

  constructor(servers: readonly Server[]) {
    const entries = [
      ...[...new Set(servers.flatMap(namesOf))].map((text) => ({ text, isPattern: false })),
      ...[...new Set(servers.flatMap(patternsOf))].map((text) => ({ text, isPattern: true })),
    ];
    const keyOf = (text: string, isPattern: boolean): string => (isPattern ? literalStart(text) : text);
    this.byStart = new PrefixIndex(entries, ({ text, isPattern }) => keyOf(text, isPattern));
    this.byEnd = new PrefixIndex(entries, ({ text, isPattern }) => keyOf(reversed(text), isPattern));
  }

  /** Returns how many names and patterns `sharedNames` has to look at. */
  countNear(pattern: string): number {
    return Math.min(
      this.byStart.countRelated(literalStart(pattern)),
      this.byEnd.countRelated(literalStart(reversed(pattern))),
    );
  }

  /**
   * Yields names that fit the pattern and another entry. If such a name escapes all the other entries, one of these
   * does.
   */
  *sharedNames(pattern: string, sampleNames: SampleNames): Generator<string> {
    const start = literalStart(pattern);
    const near =
      this.byStart.countRelated(start) === this.countNear(pattern)
        ? this.byStart.related(start)
        : this.byEnd.related(literalStart(reversed(pattern)));
    for (const { text, isPattern } of near) {
      if (!isPattern && matchesWildcard(pattern, text)) yield text;
      if (isPattern && text !== pattern)
        for (const both of intersect(pattern, text)) yield* sampleNames.of(both);
    }
  }
}
