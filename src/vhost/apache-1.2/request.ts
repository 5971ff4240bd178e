// The steps that Apache 1.2's manual gives for each request, as pure functions that keep its names.

import { addressInHost, comparableHost } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Server } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import type { Authority } from "../../http/request.ts";
import { type FullUri, hasName, type Match, type Target } from "../match.ts";
import type { ConnectionMatch } from "./connection-vhost.ts";

const NO_ADDRESSES: readonly string[] = [];

/**
 * Chooses the server for a request. `resolved` holds the addresses of the name from `nameToLookUp`, if there was one.
 */
export function matchRequest(connection: ConnectionMatch, target: Target, resolved = NO_ADDRESSES): Match {
  const fullUri = checkFulluri(connection, target, resolved);
  const isProxy = parseUri(connection, target, fullUri);
  const hostName = readRequest(connection, target, fullUri);
  const found = hostName ? checkHostalias(connection, hostName) : checkServerpath(connection, target.path);

  const refusal = isProxy ? 403 : undefined;
  const unmatched: Match = {
    server: connection.server,
    rule: "find_virtual_server",
    refusal,
    fullUri,
    hostName,
    scan: "no match",
  };
  if (found === "port differs") return { ...unmatched, scan: found };
  if (!found) return applyUnmatchedHost(connection, unmatched);

  const rule = hostName ? "check_hostalias" : "check_serverpath";
  const isServedAnyway = keepsForeignName(connection, fullUri);
  return {
    server: found,
    rule,
    refusal: isServedAnyway ? undefined : refusal,
    fullUri,
    hostName,
    scan: "matched",
  };
}

/** Returns the name in an absolute URI, if only a DNS lookup can tell whether it is local. */
export function nameToLookUp(connection: ConnectionMatch, target: Target): string | undefined {
  if (checkFulluri(connection, target, NO_ADDRESSES) !== "not local") return undefined;
  return target.authority?.name.toLowerCase();
}

function checkFulluri(
  { server, local, isTls, impliedPort, table }: ConnectionMatch,
  { scheme, authority }: Target,
  resolved: readonly string[],
): FullUri {
  if (!authority || scheme !== (isTls ? "https" : "http")) return "none";
  if ((authority.port ?? impliedPort) !== server.port) return "other port";
  const isOurs = (address: string | undefined): boolean =>
    address === local.address ||
    (dialectOf(table.config).ownsEveryAddress &&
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

function keepsForeignName({ table }: ConnectionMatch, fullUri: FullUri): boolean {
  return fullUri === "not local" && dialectOf(table.config).keepsForeignNames;
}

/** Returns whether this is a proxy request, which it is if what `check_fulluri` left of the target begins with a scheme. */
export function parseUri(
  { table }: Pick<ConnectionMatch, "table">,
  { scheme, path }: Target,
  fullUri: FullUri,
): boolean {
  if (fullUri !== "local") return scheme !== undefined;
  return dialectOf(table.config).parsesTargetTwice && beginsWithScheme(path.slice(1));
}

/** Returns the request's host name: from an absolute target, without its port, or else from `Host`. */
function readRequest(
  connection: ConnectionMatch,
  { authority, host }: Target,
  fullUri: FullUri,
): Authority | undefined {
  const isKept = fullUri === "local" || keepsForeignName(connection, fullUri);
  return authority && isKept ? { name: authority.name, port: undefined } : host;
}

/**
 * Finds the earliest vhost with the name above the connection vhost in the file. The main server counts as below them
 * all.
 */
function checkHostalias(
  { server, impliedPort, indexes }: ConnectionMatch,
  host: Authority,
): Server | "port differs" | undefined {
  const port = host.port ?? impliedPort;
  if (port !== server.port) return "port differs";
  const name = comparableHost(host.name);
  let best: Server | undefined;
  for (const index of indexes) best = index.byName(name, port, (best ?? server).order) ?? best;
  return best;
}

function checkServerpath({ server, indexes, table }: ConnectionMatch, path: Bytes): Server | undefined {
  const wholeSegments = dialectOf(table.config).pathsAreSegments;
  let best: Server | undefined;
  for (const index of indexes) best = index.byPath(path, wholeSegments, (best ?? server).order) ?? best;
  return best;
}

function applyUnmatchedHost({ server, table }: ConnectionMatch, match: Match): Match {
  const policy = server.kind === "main" ? table.config.unmatchedHost : "connection";
  if (policy === "last-name-based" && table.lastNameBased) {
    return { ...match, server: table.lastNameBased, rule: "UnmatchedHost" };
  }
  if (policy === "reject" && match.hostName && !hasName(server, comparableHost(match.hostName.name))) {
    return { ...match, rule: "UnmatchedHost", refusal: match.refusal ?? 421 };
  }
  return match;
}
