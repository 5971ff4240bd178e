import { comparableHost } from "../base/address.ts";
import { obtain } from "../base/collections.ts";
import { ANY_PORT, type Config, isMagic, type Server } from "../config/model/config.ts";
import { vhostTable } from "../vhost/apache-1.2/vhost-table.ts";
import type { Arrival } from "../vhost/match.ts";
import { fits, Places } from "./places.ts";
import { ask, byName, byPath, type Probe } from "./probe.ts";
import { Witnesses } from "./witnesses.ts";

export const UNKNOWN_NAME = "unknown.invalid";

/** A port that no name is tied to. */
const NO_PORT = -1;

const MOST_CROSSINGS = 64;

export function reaches(probe: Probe, server: Server): boolean {
  const match = ask(probe);
  return match.server === server && !match.refusal;
}

/** Searches the distinct requests for those that reach a server. The matcher judges every one. */
export class Reach {
  readonly config: Config;
  readonly places: Places;
  readonly witnesses: Witnesses;
  private readonly held = new Map<Server, Arrival[]>();

  constructor(config: Config) {
    this.config = config;
    this.places = new Places(config);
    this.witnesses = new Witnesses(config);
    for (const arrival of this.places.all) obtain(this.held, arrival.server, () => []).push(arrival);
  }

  /** The most natural request that reaches the server, or nothing if none can. */
  example(server: Server): Probe | undefined {
    for (const probe of this.candidates(server)) if (reaches(probe, server)) return probe;
    return undefined;
  }

  /** A request that reaches a vhost by one of its names, through an address that is not its own. */
  crossing(server: Server): Probe | undefined {
    let tries = 0;
    for (const probe of this.byNames(server)) {
      // A vhost on `*` fits nearly every place, and a note is not worth trying them all.
      if (++tries > MOST_CROSSINGS) break;
      if (!server.addresses.some((address) => fits(address, probe.arrival.local)) && reaches(probe, server))
        return probe;
    }
    return undefined;
  }

  private *candidates(server: Server): Generator<Probe> {
    const [held] = this.held.get(server) ?? [];
    if (held) {
      yield byName(held, server.name);
      yield byPath(held, "/");
      // With another port there is no scan, so the connection vhost always answers.
      yield { arrival: held, host: { name: server.name, port: server.port === 81 ? 82 : 81 }, path: "/" };
    }
    if (server.kind === "name-based")
      for (const home of this.places.homes(server)) yield byName(home, server.name);
    yield* this.byNames(server);
    yield* this.byPaths(server);
    if (server === vhostTable(this.config).lastNameBased && this.config.unmatchedHost === "last-name-based") {
      for (const arrival of this.held.get(this.config.main) ?? []) {
        yield byPath(arrival, "/");
        for (const name of [UNKNOWN_NAME, ...this.witnesses.of("*")]) yield byName(arrival, name);
      }
    }
  }

  private *byNames(server: Server): Generator<Probe> {
    for (const [name, port] of this.names(server)) {
      // What an earlier vhost takes at every address is not worth trying at each.
      if (
        vhostTable(this.config).everywhere.byName(
          comparableHost(name),
          port === ANY_PORT ? NO_PORT : port,
          server.order,
        )
      )
        continue;
      const places = port === ANY_PORT ? this.places.widestFirst : this.places.byScanPort.get(port);
      for (const arrival of this.scanning(server, places ?? [])) yield byName(arrival, name);
    }
  }

  private *names({ name, port, serverAliases, addresses }: Server): Generator<[name: string, port: number]> {
    yield [name, port];
    for (const alias of serverAliases)
      for (const witness of this.witnesses.of(alias)) yield [witness, ANY_PORT];
    for (const address of addresses) yield [address.written, address.port];
  }

  private *byPaths(server: Server): Generator<Probe> {
    const { serverPath: path, order } = server;
    if (path === undefined || /[ ?\t]/.test(path)) return;
    if (vhostTable(this.config).everywhere.byPath(path, this.config.vhostRules === "1.2.2", order)) return;
    for (const arrival of this.scanning(server, this.places.widestFirst)) {
      if (!path.endsWith("/")) yield byPath(arrival, `${path}/`);
      yield byPath(arrival, path);
    }
  }

  /** Of places in widest-first order, those whose scan covers the vhost. */
  private *scanning(server: Server, places: readonly Arrival[]): Generator<Arrival> {
    const isConfined = server.kind !== "name-based" && !this.config.crossAddressHosts;
    if (isConfined && !server.addresses.some(({ address }) => isMagic(address))) {
      for (const address of server.addresses) yield* this.places.at(address);
      return;
    }
    for (const arrival of places) {
      if (arrival.server.order <= server.order) return;
      yield arrival;
    }
  }
}
