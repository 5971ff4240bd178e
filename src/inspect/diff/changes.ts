// Finds the requests that go to another server in the next configuration. Each is put to both real matchers.
import { addressInHost } from "../../base/address.ts";
import type { Config, Server } from "../../config/model/config.ts";
import type { Arrival } from "../../vhost/match.ts";
import { type Probe, served } from "../probes/probe.ts";
import { explainerOf } from "../rule-sets/explainers.ts";
import { findEdits } from "./edits.ts";
import { Requests, type Sides } from "./requests.ts";

/**
 * A change is a move of requests between two servers. A side is undefined if it refuses them, as under
 * `UnmatchedHost reject`.
 */
export interface Change {
  readonly from: Server | undefined;
  readonly to: Server | undefined;
  /** The example is one request, as it arrives in each configuration. */
  readonly example: Sides<Probe>;
}

export interface SearchLimits {
  readonly changes: number;
  readonly requests: number;
}

/**
 * The search stops at these limits. Under the 1.2 rules each of N IP-based vhosts is reached through the others'
 * addresses, which makes N²/2 pairs.
 */
export const LIMITS: SearchLimits = { changes: 100_000, requests: 5_000_000 };

/** Keeps, for each pair of servers, the plainest request found so far that moves from one to the other. */
export class Changes {
  private readonly counterparts: ReadonlyMap<Server, Server>;
  private readonly byPair = new Map<string, Change>();

  constructor(counterparts: ReadonlyMap<Server, Server>) {
    this.counterparts = counterparts;
  }

  /** Returns the changes, those with the plainest example first. */
  list(): Change[] {
    const ranked = [...this.byPair.values()].map((change) => ({ change, rank: oddness(change.example) }));
    return ranked.sort((a, b) => a.rank - b.rank).map(({ change }) => change);
  }

  consider(example: Sides<Probe>): void {
    const from = served(example[0]);
    const to = served(example[1]);
    if (from ? to && this.counterparts.get(from) === to : !to) return;
    const pair = `${from?.order} ${to?.order}`;
    const known = this.byPair.get(pair);
    if (!known || oddness(example) < oddness(known.example)) this.byPair.set(pair, { from, to, example });
  }

  /** Tries every distinct request, and returns whether it finished within the limits. */
  search(configs: Sides<Config>, places: readonly Sides<Arrival>[], limits: SearchLimits): boolean {
    const requests = new Requests(configs, findEdits(...configs, this.counterparts));
    const seen = new Set<string>();
    let asked = 0;
    for (const place of places) {
      const key = place.map((arrival) => explainerOf(arrival.config).scopeKey(arrival)).join(" ");
      if (seen.has(key)) continue;
      seen.add(key);
      for (const { host, path } of requests.at(place)) {
        if (++asked > limits.requests || this.byPair.size >= limits.changes) return false;
        this.consider([
          { arrival: place[0], host, path },
          { arrival: place[1], host, path },
        ]);
      }
    }
    return true;
  }
}

/** Scores how unusual a request is. The lowest score is for one that people really send, and can repeat anywhere. */
function oddness([{ arrival, host }]: Sides<Probe>): number {
  const { scanPort, local } = arrival;
  // Each of these signs weighs more than all that follow it.
  const signs = [
    host && !addressInHost(host.name) && !/^[a-z\d-]+(\.[a-z\d-]+)*$/i.test(host.name),
    host && host.port !== scanPort && host.port !== local.port,
    !host,
    local.address.includes(":"),
    host && addressInHost(host.name),
  ];
  return signs.reduce((sum: number, sign) => sum * 2 + (sign ? 1 : 0), 0);
}
