// What every rule set's matcher takes and gives.
import { comparableHost, type Endpoint } from "../base/address.ts";
import { matchesWildcard } from "../base/wildcard.ts";
import type { Config, Server } from "../config/model/config.ts";
import type { Authority, Request } from "../http/request.ts";

/** Says which server responds, for one configuration. It does no I/O. */
export interface Matcher {
  /** Whether the connection vhost can differ between two addresses on one port. */
  readonly dependsOnAddress: boolean;
  /** `local` is in canonical form. The connection vhost is the same with TLS as without. */
  arrive(local: Endpoint, isTls: boolean): Arrival;
}

/** What is settled once for a connection, by the address that it came to. */
export interface Arrival {
  readonly config: Config;
  readonly local: Endpoint;
  readonly isTls: boolean;
  /** The connection vhost. */
  readonly server: Server;
  readonly reason: "address" | "_default_" | "main server";
  /** The port of a request that names none. */
  readonly impliedPort: number;
  /** The port that a request has to name for its name to count, if there is such a port. */
  readonly scanPort: number | undefined;
  /** The name in an absolute target, if only a lookup can tell whether it is local. */
  nameToLookUp(target: Target): string | undefined;
  /** `resolved` is what `nameToLookUp` resolved to, if it gave a name. */
  match(target: Target, resolved?: readonly string[]): Match;
}

/** The parts of a request that decide which server responds. */
export type Target = Pick<Request, "path" | "host"> & Partial<Pick<Request, "scheme" | "authority">>;

/** What became of the name in an absolute target. */
export type FullUri = "none" | "other port" | "local" | "not local";

/** What the search for a name or a path came to. Apache 1.2 does not search when the port differs. */
export type Scan = "matched" | "no match" | "port differs";

/** The server, and what each step found on the way. That is all the trace that `explain` needs. */
export interface Match {
  readonly server: Server;
  readonly rule: "find_virtual_server" | "check_hostalias" | "check_serverpath" | "UnmatchedHost";
  /** 403 for a proxy request, 421 under `UnmatchedHost reject`. */
  readonly refusal: 403 | 421 | undefined;
  readonly fullUri: FullUri;
  readonly hostName: Authority | undefined;
  readonly scan: Scan;
}

/** The server whose certificate a handshake gets. SNI has no port, so it counts as naming the right one. */
export function serverForSni(arrival: Arrival, name: string | undefined): Server {
  if (!name) return arrival.server;
  return arrival.match({ path: "/", host: { name, port: arrival.server.port } }).server;
}

/** Drops a target's name that played no part, so that no rule sees any but the one that chose the server. */
export function keepMatchedName(request: Pick<Request, "authority">, { fullUri }: Match): void {
  if (fullUri === "none") request.authority = undefined;
}

/** Whether a comparable name is the server's `ServerName` or fits a `ServerAlias`. */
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
