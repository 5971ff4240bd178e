import { setFirst } from "../../../base/collections.ts";
import { remembered } from "../../../base/remembered.ts";
import type { Server } from "../../../config/model/config.ts";
import { type Candidates, candidatesAt, candidatesOf } from "../../../vhost/apache-2.4/candidates.ts";
import type { Arrival } from "../../../vhost/match.ts";
import type { Places } from "../../probes/places.ts";
import { byName, byOwnPath, byPath, type Probe, unclaimed } from "../../probes/probe.ts";
import type { SampleNames } from "../../probes/sample-names.ts";

/** Returns one place for each list of candidate vhosts, since connections with the same candidates are matched alike. */
export const placesByCandidates = remembered(({ all, config }: Places): ReadonlyMap<Candidates, Arrival> => {
  const places = new Map<Candidates, Arrival>();
  for (const arrival of all) {
    const candidates = candidatesAt(config, arrival.local);
    if (candidates) setFirst(places, candidates, arrival);
  }
  return places;
});

/** Returns the places where the vhost is a candidate. */
export function candidacies(vhost: Server, places: Places): Arrival[] {
  return candidatesOf(places.config, vhost).flatMap((each) => placesByCandidates(places).get(each) ?? []);
}

export function* attempts(server: Server, places: Places, sampleNames: SampleNames): Generator<Probe> {
  const { config } = places;
  const homes = server.kind === "main" ? places.heldBy(server).slice(0, 1) : candidacies(server, places);
  for (const home of homes) yield byName(home, server.name);
  for (const home of homes) {
    for (const alias of server.serverAliases)
      for (const name of sampleNames.of(alias)) yield byName(home, name);
    for (const { written } of server.addresses) yield byName(home, written);
    yield* byOwnPath(home, server);
    if (home.server === server) yield byPath(home, "/");
    if (
      config.unmatchedHost === "last-name-based" &&
      candidatesAt(config, home.local)?.vhosts.at(-1) === server
    )
      yield* unclaimed(home, sampleNames);
  }
}
