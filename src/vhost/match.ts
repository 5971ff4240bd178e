// The interface that the matcher of every rule set implements.
import { comparableHost, type Endpoint } from "../base/address.ts";
import { matchesWildcard } from "../base/wildcard.ts";
import type { Config, Server } from "../config/model/config.ts";
import type { Authority, Request } from "../http/request.ts";

/** A matcher says which server responds, for one configuration. It does no I/O. */
export interface Matcher {
  /** Whether the connection vhost can differ between two addresses on one port. */
  readonly dependsOnAddress: boolean;
  /**
   * Matches a new connection by its local address, which must be canonical. TLS does not change the connection vhost.
   */
  arrive(local: Endpoint, isTls: boolean): Arrival;
}

/** An arrival is what the local address settles once for a whole connection. */
export interface Arrival {
  readonly config: Config;
  readonly local: Endpoint;
  readonly isTls: boolean;
  /** The connection vhost, which the address chose before any name was known. */
  readonly server: Server;
  readonly reason: "address" | "_default_" | "main server";
  /** The port that is assumed when a request names none. */
  readonly impliedPort: number;
  /** Under the 1.2 rules, the port that a request has to name for its host name to count. */
  readonly scanPort: number | undefined;
  /** Returns the name in an absolute target, if only a DNS lookup can tell whether it is local. */
  nameToLookUp(target: Target): string | undefined;
  /**
   * Chooses the server for a request. `resolved` holds the addresses of the name from `nameToLookUp`, if there was
   * one.
   */
  match(target: Target, resolved?: readonly string[]): Match;
}

/** The parts of a request that decide which server responds. */
export type Target = Pick<Request, "path" | "host"> & Partial<Pick<Request, "scheme" | "authority">>;

/** How the name in an absolute target was judged. "none" means that it played no part. */
export type FullUri = "none" | "other port" | "local" | "not local";

/** The result of the search for a name or a path. Apache 1.2 does not search when the port differs. */
export type Scan = "matched" | "no match" | "port differs";

/** The chosen server, and what each step found on the way. That is all the trace that `explain` needs. */
export interface Match {
  readonly server: Server;
  readonly rule: "find_virtual_server" | "check_hostalias" | "check_serverpath" | "UnmatchedHost";
  /** The status if the request is refused: 403 for a proxy request, or 421 under `UnmatchedHost reject`. */
  readonly refusal: 403 | 421 | undefined;
  readonly fullUri: FullUri;
  readonly hostName: Authority | undefined;
  readonly scan: Scan;
}

/** Returns the server whose certificate a handshake gets. SNI has no port, so it counts as naming the right one. */
export function serverForSni(arrival: Arrival, name: string | undefined): Server {
  if (!name) return arrival.server;
  return arrival.match({ path: "/", host: { name, port: arrival.server.port } }).server;
}

/** Drops the name in an absolute target if it played no part, so that rules see only the name that chose the server. */
export function keepMatchedName(request: Pick<Request, "authority">, { fullUri }: Match): void {
  if (fullUri === "none") request.authority = undefined;
}

/** Returns whether a name, in the form of `comparableHost`, is the server's `ServerName` or fits a `ServerAlias`. */
export function hasName(server: Pick<Server, "name" | "serverAliases">, name: string): boolean {
  return (
    comparableHost(server.name) === name ||
    server.serverAliases.some((alias) => matchesWildcard(comparableHost(alias), name))
  );
}

/** A request, and what the matcher made of it. */
export interface MatchedRequest {
  readonly arrival: Arrival;
  readonly request: Target;
  readonly match: Match;
}
