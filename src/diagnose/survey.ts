import { allServers, type Config, type Server } from "../config/model/config.ts";
import type { Arrival, Match } from "../vhost/match.ts";
import { ask, byName, type Probe, UNKNOWN_NAME } from "./probe.ts";
import { Reach } from "./reach.ts";

/** What `-S` shows. */
export interface Survey {
  readonly config: Config;
  readonly servers: readonly { readonly server: Server; readonly example: Probe | undefined }[];
  /** For each place, who answers a name that no server has. */
  readonly fallbacks: readonly {
    readonly arrival: Arrival;
    readonly isOther: boolean;
    readonly match: Match;
  }[];
}

export function survey(config: Config): Survey {
  const reach = new Reach(config);
  const { all, otherAddress } = reach.places;
  const listened = new Set([...config.listens.map(({ address }) => address), ...config.mainAddresses]);
  return {
    config,
    servers: allServers(config).map((server) => ({ server, example: reach.example(server) })),
    fallbacks: all.map((arrival) => ({
      arrival,
      isOther: arrival.local.address === otherAddress && !listened.has(otherAddress),
      match: ask(byName(arrival, UNKNOWN_NAME)),
    })),
  };
}
