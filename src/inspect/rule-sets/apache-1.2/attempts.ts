// Generates the requests that may reach a server under the 1.2 rules.

import { comparableHost } from "../../../base/address.ts";
import { ANY_PORT, isMagic, type Server } from "../../../config/model/config.ts";
import { dialectOf } from "../../../config/model/dialect.ts";
import { isConfined, vhostTable } from "../../../vhost/apache-1.2/vhost-table.ts";
import type { Arrival } from "../../../vhost/match.ts";
import { fits, type Places } from "../../probes/places.ts";
import { byName, byOwnPath, byPath, type Probe, reaches, unclaimed } from "../../probes/probe.ts";
import type { SampleNames } from "../../probes/sample-names.ts";

/** No name is tied to this port, so a lookup with it finds only aliases. */
const NO_PORT = -1;

const MAX_CROSSINGS = 64;

export function* attempts(server: Server, places: Places, sampleNames: SampleNames): Generator<Probe> {
  const { config } = places;
  const [held] = places.heldBy(server);
  if (held) {
    yield byName(held, server.name);
    yield byPath(held, "/");
    // With another port there is no scan, so the connection vhost always responds.
    yield { arrival: held, host: { name: server.name, port: server.port === 81 ? 82 : 81 }, path: "/" };
  }
  if (server.kind === "name-based") for (const home of places.homes(server)) yield byName(home, server.name);
  yield* byNames(server, places, sampleNames);
  yield* byPaths(server, places);
  if (server === vhostTable(config).lastNameBased && config.unmatchedHost === "last-name-based")
    for (const arrival of places.heldBy(config.main)) yield* unclaimed(arrival, sampleNames);
}

/** Returns a request that reaches a vhost by one of its names, through an address that is not its own. */
export function crossing(server: Server, places: Places, sampleNames: SampleNames): Probe | undefined {
  let tries = 0;
  for (const probe of byNames(server, places, sampleNames)) {
    // A vhost on `*` fits nearly every place, and a note is not worth trying them all.
    if (++tries > MAX_CROSSINGS) break;
    if (!server.addresses.some((address) => fits(address, probe.arrival.local)) && reaches(probe, server))
      return probe;
  }
  return undefined;
}

function* byNames(server: Server, places: Places, sampleNames: SampleNames): Generator<Probe> {
  const { everywhere } = vhostTable(places.config);
  for (const [name, port] of names(server, sampleNames)) {
    // A name that an earlier vhost takes at every address need not be tried at each one.
    if (everywhere.byName(comparableHost(name), port === ANY_PORT ? NO_PORT : port, server.order)) continue;
    const among = port === ANY_PORT ? places.widestFirst : places.byScanPort.get(port);
    for (const arrival of scanning(server, places, among ?? [])) yield byName(arrival, name);
  }
}

function* names(server: Server, sampleNames: SampleNames): Generator<[name: string, port: number]> {
  yield [server.name, server.port];
  for (const alias of server.serverAliases) for (const name of sampleNames.of(alias)) yield [name, ANY_PORT];
  for (const address of server.addresses) yield [address.written, address.port];
}

function* byPaths(server: Server, places: Places): Generator<Probe> {
  const { config } = places;
  const { serverPath: path, order } = server;
  if (
    path === undefined ||
    vhostTable(config).everywhere.byPath(path, dialectOf(config).pathsAreSegments, order)
  )
    return;
  for (const arrival of scanning(server, places, places.widestFirst)) yield* byOwnPath(arrival, server);
}

/** Yields the places whose scan covers the vhost. `among` must be in the order of `Places.widestFirst`. */
function* scanning(server: Server, places: Places, among: readonly Arrival[]): Generator<Arrival> {
  if (isConfined(server, places.config) && !server.addresses.some(({ address }) => isMagic(address))) {
    for (const address of server.addresses) yield* places.at(address);
    return;
  }
  for (const arrival of among) {
    if (arrival.server.order <= server.order) return;
    yield arrival;
  }
}
