import { existsSync } from "node:fs";
import { join } from "node:path";
import { shortPath } from "../../base/paths.ts";
import { ANY_ADDRESS, type Config, type Server } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import type { Arrival } from "../../vhost/match.ts";
import type { Places } from "../probes/places.ts";
import { ask, byName, reaches } from "../probes/probe.ts";
import type { Reach } from "../reach/reach.ts";
import { candidacies } from "../rule-sets/apache-2.4/attempts.ts";
import { hasOwnRoot, mention, rootOf } from "../words/servers.ts";
import type { Check, Found } from "./finding.ts";

const CAUSES_OF_LOSS =
  /^(main-address|behind-default|port-steals|address-shared|not-listening|tls-mixed|\w+-shadowed)$/;

/**
 * Returns an address of a name-based vhost at which the scan stops before reaching it. Only the 1.2 rules have such
 * scans.
 */
function hiddenHome(vhost: Server, places: Places): Arrival | undefined {
  if (vhost.kind !== "name-based" || !dialectOf(places.config).scansAllVhosts) return undefined;
  return places.homes(vhost).find(({ server }) => server.order < vhost.order);
}

function fixLost(vhost: Server, home: Arrival | undefined, places: Places): string {
  if (!home || dialectOf(home.config).scansAllVhosts)
    return "Move it above the vhost that takes its requests, or give it an address of its own";
  return candidacies(vhost, places).length > 0
    ? "Give it a name that no vhost above it has"
    : `Give it the address and port that ${mention(home.server)} has: only the vhosts that fit a connection most closely are considered`;
}

/**
 * Returns whether the main server has a site of its own, or only holds defaults. Under 2.4, vhosts often share its
 * root.
 */
function hasOwnSite(config: Config): boolean {
  const { main, vhosts } = config;
  const root = rootOf(main);
  const takesItsPlace = (vhost: Server): boolean =>
    rootOf(vhost) === root && (!dialectOf(config).scansAllVhosts || vhost.name === main.name);
  return (hasOwnRoot(main) || existsSync(join(root, "index.html"))) && !vhosts.some(takesItsPlace);
}

function* lostMain(reach: Reach): Generator<Found> {
  const { config, places } = reach;
  const { main } = config;
  const [home] = [
    ...places.at({ address: config.mainAddresses[0] ?? ANY_ADDRESS, port: main.port }),
    ...places.all,
  ];
  if (!home || !hasOwnSite(config) || reach.example(main)) return;
  const example = byName(home, main.name);
  const taker = ask(example).server;
  yield {
    at: taker === main ? main.at : taker.at,
    message: `No request can reach the main server (${main.name}) and its root ${shortPath(rootOf(main))}: its name goes to ${mention(taker)}`,
    fix: dialectOf(config).scansAllVhosts
      ? "Give this vhost the main server's address, so that it is found by its name; or give the main server's site a vhost of its own above it"
      : `Give that site a vhost of its own on the same address, with ServerName ${main.name}; or remove the main server's DocumentRoot`,
    example,
  };
}

/** Reports a server that no request reaches, unless another check has already named the cause. */
export const unreachable: Check = {
  code: "unreachable",
  severity: "warning",
  *find(reach, earlier) {
    const { config, places } = reach;
    yield* lostMain(reach);
    const named = new Set(earlier.filter(({ code }) => CAUSES_OF_LOSS.test(code)).map(({ at }) => at));
    for (const vhost of config.vhosts) {
      const hidden = hiddenHome(vhost, places);
      const home = hidden ?? places.homes(vhost)[0];
      // The search is slower than one try, and most vhosts are where their name says.
      if (!hidden && ((home && reaches(byName(home, vhost.name), vhost)) || reach.example(vhost))) continue;
      const lines = [vhost.at, ...vhost.lines.values(), home?.server.lines.get("Port")];
      if (lines.some((line) => line && named.has(line))) continue;
      const example = home && byName(home, vhost.name);
      yield {
        at: vhost.at,
        message: example
          ? `${vhost.name} cannot be reached at its own address: its name goes to ${mention(ask(example).server)}`
          : `No request can reach ${vhost.name}`,
        fix: fixLost(vhost, home, places),
        example,
      };
    }
  },
};
