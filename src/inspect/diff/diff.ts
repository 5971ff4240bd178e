// Compares two configurations by which server gets each request.
import { isIPv6 } from "node:net";
import { addressKey, type Endpoint } from "../../base/address.ts";
import { ANY_ADDRESS, allServers, type Config, type Listen, type Server } from "../../config/model/config.ts";
import { covers, distinctListens, listenKey } from "../../config/settle/listens.ts";
import { arriveAt } from "../../tls/selection.ts";
import type { Arrival } from "../../vhost/match.ts";
import { distinctEndpoints } from "../probes/places.ts";
import { byName, type Probe, UNKNOWN_NAME } from "../probes/probe.ts";
import { Reach } from "../reach/reach.ts";
import { rootOf } from "../words/servers.ts";
import { type Change, Changes, LIMITS } from "./changes.ts";
import { pairServers } from "./pairing.ts";
import type { Sides } from "./requests.ts";

export interface Diff {
  readonly changes: readonly Change[];
  /** This is false if there were too many changes to find them all. */
  readonly isComplete: boolean;
  readonly added: readonly Server[];
  readonly removed: readonly Server[];
  /** These servers of the next configuration cannot be reached, and are either new or could be reached before. */
  readonly unreachable: readonly Server[];
  readonly roots: readonly Sides<Server>[];
  readonly certificates: readonly Sides<Server>[];
  /** `closed` and `opened` are the sockets of one configuration that the other's do not wholly cover. */
  readonly closed: readonly Listen[];
  readonly opened: readonly Listen[];
  /** At these places only one configuration speaks TLS, so no request can be put to both. */
  readonly protocols: readonly Sides<Arrival>[];
}

export function diff(before: Config, after: Config, limits = LIMITS): Diff {
  const counterparts = pairServers(before, after);
  const pairs = allServers(before).flatMap((server): Sides<Server>[] => {
    const next = counterparts.get(server);
    return next ? [[server, next]] : [];
  });
  const isHeard = [listensOf(before), listensOf(after)] as const;
  const shared = [...before.listens.filter(isHeard[1]), ...after.listens.filter(isHeard[0])];
  const placeOf = (local: Endpoint): Sides<Arrival> => [arriveAt(before, local), arriveAt(after, local)];
  const places = distinctEndpoints([before, after], distinctListens(shared)).endpoints.map(placeOf);
  // IPv4 goes first, since the first of several like places gives the examples, and not every machine has IPv6.
  const comparable = places
    .filter(hasOneProtocol)
    .sort(([a], [b]) => Number(isIPv6(a.local.address)) - Number(isIPv6(b.local.address)));
  const examples = new Map([...examplesOf(before), ...examplesOf(after)]);

  // The everyday requests are tried first, so that no limit can hide a change in one.
  const changes = new Changes(counterparts);
  const unknown = comparable.map(([arrival]) => byName(arrival, UNKNOWN_NAME));
  for (const probe of [...examples.values(), ...unknown]) {
    if (!probe || !isHeard.every((hears) => hears(probe.arrival.local))) continue;
    const place = placeOf(probe.arrival.local);
    if (hasOneProtocol(place))
      changes.consider([
        { ...probe, arrival: place[0] },
        { ...probe, arrival: place[1] },
      ]);
  }
  const isComplete = changes.search([before, after], comparable, limits);

  const wasUnreachable = (server: Server): boolean => {
    const old = counterparts.get(server);
    return old !== undefined && !examples.get(old);
  };
  return {
    changes: changes.list(),
    isComplete,
    added: after.vhosts.filter((vhost) => !counterparts.has(vhost)),
    removed: before.vhosts.filter((vhost) => !counterparts.has(vhost)),
    unreachable: allServers(after).filter((server) => !examples.get(server) && !wasUnreachable(server)),
    roots: pairs.filter(([old, next]) => rootOf(old) !== rootOf(next)),
    certificates: pairs.filter(([old, next]) => old.settings.tls?.identity !== next.settings.tls?.identity),
    closed: before.listens.filter((listen) => !isHeard[1](listen)),
    opened: after.listens.filter((listen) => !isHeard[0](listen)),
    protocols: places.filter((place) => !hasOneProtocol(place)),
  };
}

export function isEmpty({ isComplete, ...lists }: Diff): boolean {
  return isComplete && Object.values(lists).every(({ length }) => length === 0);
}

function hasOneProtocol([before, after]: Sides<Arrival>): boolean {
  return before.isTls === after.isTls;
}

/** Returns a test of whether a configuration's sockets take every connection to an address, which may be a wildcard. */
function listensOf({ listens }: Config): (local: Endpoint) => boolean {
  const keys = new Set(listens.map(listenKey));
  return ({ address, port }) =>
    [address, "0.0.0.0", ANY_ADDRESS].some(
      (bound) => keys.has(addressKey(bound, port)) && covers(bound, address),
    );
}

function examplesOf(config: Config): [Server, Probe | undefined][] {
  const reach = new Reach(config);
  return allServers(config).map((server) => [server, reach.example(server)]);
}
