import type { Ends } from "../base/address.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Server } from "../config/model/config.ts";
import type { Request } from "../http/request.ts";
import type { Arrival } from "../vhost/connection-vhost.ts";
import { type Match, matchRequest, nameToLookUp } from "../vhost/match.ts";
import type { Generation } from "./generation.ts";

/** Puts one connection's requests to the matcher. */
export class Router {
  private readonly generation: Generation;
  private readonly ends: Ends;
  private readonly arrival: Arrival;
  private latest: Match | undefined = undefined;

  /** Picks the connection vhost, once. The local address is read only if some vhost depends on it. */
  constructor(generation: Generation, ends: Ends, port: number) {
    this.generation = generation;
    this.ends = ends;
    this.arrival = generation.arrive(generation.dependsOnAddress ? ends.localAddress : undefined, port);
  }

  get connectionVhost(): Server {
    return this.arrival.server;
  }

  route(request: Request): Eventually<Match> {
    if (request.scheme !== undefined) return this.routeAbsolute(request);
    // With a path and a Host, the Host alone decides, and a client usually sends the same one again.
    if (request.host && request.host === this.latest?.hostName) return this.latest;
    const match = matchRequest(this.arrival, request);
    if (match.scan === "port differs" && match.hostName)
      this.generation.portWarning.consider(this.arrival, match.hostName);
    this.latest = match;
    return match;
  }

  /** For bytes that never became a request. */
  unmatched(): Pick<Match, "server" | "rule" | "refusal"> {
    return { server: this.arrival.server, rule: "find_virtual_server", refusal: undefined };
  }

  /** `check_fulluri` compares the name with the local address, and may have to look it up. */
  private routeAbsolute(request: Request): Eventually<Match> {
    const { generation, ends } = this;
    const arrival = generation.dependsOnAddress
      ? this.arrival
      : generation.arrive(ends.localAddress, this.arrival.local.port);
    const name = nameToLookUp(arrival, request);
    return when(name ? generation.lookups.addresses(name) : undefined, (resolved) =>
      matchRequest(arrival, request, resolved),
    );
  }
}
