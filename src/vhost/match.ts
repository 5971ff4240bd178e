// The page's steps for each request, as pure functions.
import { addressInHost, comparableHost } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import { matchesWildcard } from "../base/wildcard.ts";
import type { Server } from "../config/model/config.ts";
import { beginsWithScheme } from "../http/grammar.ts";
import type { Authority, Request } from "../http/request.ts";
import type { Arrival } from "./connection-vhost.ts";

/** The parts of a request that decide who answers it. */
export type Target = Pick<Request, "path" | "host"> & Partial<Pick<Request, "scheme" | "authority">>;

/** What `check_fulluri` made of the target. */
export type FullUri = "none" | "other port" | "local" | "not local";

/** What the scan came to. There is none when the request's port differs. */
export type Scan = "matched" | "no match" | "port differs";

/** Who answers, and what each step found on the way. That is all the trace that `explain` needs. */
export interface Match {
  readonly server: Server;
  readonly rule: "find_virtual_server" | "check_hostalias" | "check_serverpath" | "UnmatchedHost";
  /** 403 for a proxy request, 421 under `UnmatchedHost reject`. */
  readonly refusal: 403 | 421 | undefined;
  readonly fullUri: FullUri;
  readonly hostName: Authority | undefined;
  readonly scan: Scan;
}

const NO_ADDRESSES: readonly string[] = [];

/** `resolved` is what `nameToLookUp` resolved to, if it gave a name. */
export function matchRequest(arrival: Arrival, target: Target, resolved = NO_ADDRESSES): Match {
  const fullUri = checkFulluri(arrival, target, resolved);
  const isProxy = parseUri(arrival, target, fullUri);
  const hostName = readRequest(arrival, target, fullUri);
  const found = hostName ? checkHostalias(arrival, hostName) : checkServerpath(arrival, target.path);

  const refusal = isProxy ? 403 : undefined;
  const unmatched: Match = {
    server: arrival.server,
    rule: "find_virtual_server",
    refusal,
    fullUri,
    hostName,
    scan: "no match",
  };
  if (found === "port differs") return { ...unmatched, scan: found };
  if (!found) return applyUnmatchedHost(arrival, unmatched);

  const rule = hostName ? "check_hostalias" : "check_serverpath";
  const isServedAnyway = keepsForeignName(arrival, fullUri);
  return {
    server: found,
    rule,
    refusal: isServedAnyway ? undefined : refusal,
    fullUri,
    hostName,
    scan: "matched",
  };
}

/** The name in an absolute URI, if only a lookup can tell whether it is local. */
export function nameToLookUp(arrival: Arrival, target: Target): string | undefined {
  if (checkFulluri(arrival, target, NO_ADDRESSES) !== "not local") return undefined;
  return target.authority?.name.toLowerCase();
}

function checkFulluri(
  { server, local, impliedPort, table }: Arrival,
  { authority }: Target,
  resolved: readonly string[],
): FullUri {
  if (!authority) return "none";
  if ((authority.port ?? impliedPort) !== server.port) return "other port";
  const isOurs = (address: string | undefined): boolean =>
    address === local.address ||
    (table.config.vhostRules === "manual" &&
      addressSet(server, table.config.mainAddresses).some((own) => own === address));
  const isLocal =
    authority.name.toLowerCase() === server.name.toLowerCase() ||
    isOurs(addressInHost(authority.name)) ||
    resolved.some(isOurs);
  return isLocal ? "local" : "not local";
}

function addressSet(server: Server, mainAddresses: readonly string[]): readonly string[] {
  return server.kind === "main" ? mainAddresses : server.addresses.map(({ address }) => address);
}

/** Apache 1.2.2 keeps a name that is not local, and serves it after all if a scan matches it. */
function keepsForeignName({ table }: Arrival, fullUri: FullUri): boolean {
  return fullUri === "not local" && table.config.vhostRules === "1.2.2";
}

/** Whether what `check_fulluri` left begins with a scheme, which makes it a proxy request. */
export function parseUri({ table }: Arrival, { scheme, path }: Target, fullUri: FullUri): boolean {
  if (fullUri !== "local") return scheme !== undefined;
  return table.config.vhostRules === "manual" && beginsWithScheme(path.slice(1));
}

/** The request's host name: from an absolute target, without its port, or else from `Host`. */
function readRequest(arrival: Arrival, { authority, host }: Target, fullUri: FullUri): Authority | undefined {
  const isKept = fullUri === "local" || keepsForeignName(arrival, fullUri);
  return authority && isKept ? { name: authority.name, port: undefined } : host;
}

/** Both scans keep the earliest match above the connection vhost. The main server counts as below them all. */
function checkHostalias(
  { server, impliedPort, indexes }: Arrival,
  host: Authority,
): Server | "port differs" | undefined {
  const port = host.port ?? impliedPort;
  if (port !== server.port) return "port differs";
  const name = comparableHost(host.name);
  let best: Server | undefined;
  for (const index of indexes) best = index.byName(name, port, (best ?? server).order) ?? best;
  return best;
}

function checkServerpath({ server, indexes, table }: Arrival, path: Bytes): Server | undefined {
  const wholeSegments = table.config.vhostRules === "1.2.2";
  let best: Server | undefined;
  for (const index of indexes) best = index.byPath(path, wholeSegments, (best ?? server).order) ?? best;
  return best;
}

function applyUnmatchedHost({ server, table }: Arrival, match: Match): Match {
  const policy = server.kind === "main" ? table.config.unmatchedHost : "connection";
  if (policy === "last-name-based" && table.lastNameBased) {
    return { ...match, server: table.lastNameBased, rule: "UnmatchedHost" };
  }
  if (policy === "reject" && match.hostName && !hasName(server, comparableHost(match.hostName.name))) {
    return { ...match, rule: "UnmatchedHost", refusal: match.refusal ?? 421 };
  }
  return match;
}

/** Whether a comparable name is the server's `ServerName` or fits a `ServerAlias`. */
export function hasName(server: Pick<Server, "name" | "serverAliases">, name: string): boolean {
  return (
    comparableHost(server.name) === name ||
    server.serverAliases.some((alias) => matchesWildcard(comparableHost(alias), name))
  );
}
