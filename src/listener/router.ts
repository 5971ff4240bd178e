import type { Ends } from "../base/address.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Server } from "../config/model/config.ts";
import type { Request } from "../http/request.ts";
import { type Misdirection, misdirection, type Selection, selectCertificate } from "../tls/selection.ts";
import { type Arrival, keepMatchedName, type Match } from "../vhost/match.ts";
import type { Generation } from "./generation.ts";

/** Where a request goes, unless it came over the wrong connection for that. */
export interface Route extends Pick<Match, "server" | "rule" | "refusal"> {
  readonly misdirection?: Misdirection;
}

/** Puts one connection's requests to the matcher. */
export class Router {
  private readonly generation: Generation;
  private readonly ends: Ends;
  private readonly arrival: Arrival;
  private selection: Selection | undefined = undefined;
  private latest: (Match & Route) | undefined = undefined;

  /** Picks the connection vhost, once. The local address is read only if some vhost depends on it. */
  constructor(generation: Generation, ends: Ends, port: number) {
    this.generation = generation;
    this.ends = ends;
    this.arrival = generation.arrive(generation.dependsOnAddress ? ends.localAddress : undefined, port);
  }

  get connectionVhost(): Server {
    return this.arrival.server;
  }

  /** For a handshake. Without this call, the connection counts as plain. */
  selectCertificate(sni: string | undefined): Selection | undefined {
    this.selection = selectCertificate(this.arrival, sni);
    return this.selection;
  }

  route(request: Request): Eventually<Route> {
    if (request.scheme !== undefined) return this.routeAbsolute(request);
    // With a path and a Host, the Host alone decides, and a client usually sends the same one again.
    if (request.host && request.host === this.latest?.hostName) return this.latest;
    const match = this.generation.match(this.arrival, request);
    if (match.scan === "port differs" && match.hostName)
      this.generation.portWarning.consider(this.arrival, match.hostName);
    this.latest = this.checked(match);
    return this.latest;
  }

  /** For bytes that never became a request. */
  unmatched(): Route {
    return { server: this.arrival.server, rule: "find_virtual_server", refusal: undefined };
  }

  /** `check_fulluri` compares the name with the local address, and may have to look it up. */
  private routeAbsolute(request: Request): Eventually<Route> {
    const { generation, ends } = this;
    const arrival = generation.dependsOnAddress
      ? this.arrival
      : generation.arrive(ends.localAddress, this.arrival.local.port);
    const name = arrival.nameToLookUp(request);
    return when(name ? generation.lookups.addresses(name) : undefined, (resolved) => {
      const match = arrival.match(request, resolved);
      keepMatchedName(request, match);
      return this.checked(match);
    });
  }

  private checked(match: Match): Match & Route {
    const found = misdirection(this.arrival, this.selection, match);
    return found ? { ...match, server: found.server ?? match.server, misdirection: found } : match;
  }
}
