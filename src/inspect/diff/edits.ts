// Finds the vhosts that matching sees alike in both configurations. No request can move between two of those.
import type { Config, Server } from "../../config/model/config.ts";
import { firstIndex } from "./sorted.ts";

export interface Edits {
  readonly counterparts: ReadonlyMap<Server, Server>;
  /** This is the largest set of vhosts, from both configurations, that stand in the same order in each. */
  readonly inOrder: ReadonlySet<Server>;
  /** These are the vhosts of `inOrder` whose addresses, names and path are unchanged too. */
  readonly untouched: ReadonlySet<Server>;
}

type Pair = readonly [before: Server, after: Server];

export function findEdits(before: Config, after: Config, counterparts: ReadonlyMap<Server, Server>): Edits {
  const pairs = before.vhosts.flatMap((vhost): Pair[] => {
    const next = counterparts.get(vhost);
    return next ? [[vhost, next]] : [];
  });
  const inOrder = longestInOrder(pairs);
  const untouched = inOrder.filter(
    ([old, next]) => whatMatchingSees(old, before) === whatMatchingSees(next, after),
  );
  return { counterparts, inOrder: new Set(inOrder.flat()), untouched: new Set(untouched.flat()) };
}

function whatMatchingSees(vhost: Server, { vhostRules }: Config): string {
  const { kind, name, nameSource, port, addresses, serverAliases, serverPath, settings } = vhost;
  // The rule sets differ on what a ServerPath takes.
  const path = serverPath && [serverPath, vhostRules];
  return JSON.stringify([kind, name, nameSource, port, addresses, serverAliases, path, !settings.tls]);
}

interface Run {
  readonly last: Pair;
  readonly rest: Run | undefined;
}

/** Returns the longest subsequence of the pairs that is in file order in the next configuration too. */
function longestInOrder(pairs: readonly Pair[]): Pair[] {
  const bestOfLength: Run[] = [];
  for (const pair of pairs) {
    const length = firstIndex(bestOfLength, ({ last }) => last[1].order > pair[1].order);
    bestOfLength[length] = { last: pair, rest: bestOfLength[length - 1] };
  }
  const longest: Pair[] = [];
  for (let run = bestOfLength.at(-1); run; run = run.rest) longest.push(run.last);
  return longest;
}
