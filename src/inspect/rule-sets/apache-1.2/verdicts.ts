// Says how each vhost fared in one request's scan, and what would have let it win.
import { formatEndpoint } from "../../../base/address.ts";
import { ANY_ADDRESS, type Server } from "../../../config/model/config.ts";
import { findVirtualServer } from "../../../vhost/apache-1.2/connection-vhost.ts";
import { matchRequest } from "../../../vhost/apache-1.2/request.ts";
import { addToScan, isConfined, vhostTable } from "../../../vhost/apache-1.2/vhost-table.ts";
import type { Arrival, MatchedRequest } from "../../../vhost/match.ts";
import { ScanIndex } from "../../../vhost/scan-index.ts";
import { type Claim, nameClaim, pathClaim } from "../../probes/claims.ts";
import { fits } from "../../probes/places.ts";
import { describeMainAddresses, formatAddresses, mention } from "../../words/servers.ts";
import type { VhostVerdict } from "../explainer.ts";

export const WRITE_RULES_24 =
  'To choose among vhosts on * by name, as later Apaches do, write "VhostRules 2.4" at the top of the file';

/** Returns whether vhosts look as if they were written for a later Apache: all are on `*`, and one has a `ServerName`. */
export function areNamedOnStar(...vhosts: Server[]): boolean {
  return (
    vhosts.every(({ addresses }) => addresses.some(({ address }) => address === ANY_ADDRESS)) &&
    vhosts.some(({ nameSource }) => nameSource === "ServerName")
  );
}

export function verdict(vhost: Server, matched: MatchedRequest): VhostVerdict {
  const claim = claimOf(vhost, matched);
  const [verdict, why] = verdictFor(vhost, claim, matched);
  const hasLost = claim?.isOwn && vhost !== matched.match.server;
  return { vhost, verdict, why, advice: hasLost ? advise(vhost, matched) : undefined };
}

function claimOf(vhost: Server, matched: MatchedRequest): Claim | undefined {
  const { hostName } = matched.match;
  if (hostName) return nameClaim(vhost, hostName.name);
  return fitsAlone(vhost, matched) ? pathClaim(vhost) : undefined;
}

function verdictFor(
  vhost: Server,
  claim: Claim | undefined,
  matched: MatchedRequest,
): [VhostVerdict["verdict"], string] {
  const { arrival, match } = matched;
  if (vhost === arrival.server) return ["not scanned", "it is the connection vhost"];
  if (vhost.order > arrival.server.order) return ["out of reach", "it stands below the connection vhost"];
  if (isConfinedElsewhere(vhost, arrival)) return ["out of reach", "CrossAddressHosts is Off"];
  if (match.scan === "port differs") return ["not scanned", "the port differs"];
  if (match.scan === "matched" && vhost === match.server) return ["matched", `by ${claim?.line}`];
  if (!claim) return ["no match", ""];
  return fitsAlone(vhost, matched)
    ? ["also matched", "but the earliest wins"]
    : ["no match", "it has the name, but on another port"];
}

function isConfinedElsewhere(vhost: Server, { config, local }: Arrival): boolean {
  return isConfined(vhost, config) && !vhost.addresses.some((address) => fits(address, local));
}

/** Returns whether the request would match this vhost if it were the only one in the scan. */
function fitsAlone(vhost: Server, { arrival, request, match }: MatchedRequest): boolean {
  const alone = new ScanIndex();
  addToScan(alone, vhost);
  const server = { ...arrival.server, order: vhost.order + 1 };
  const target = { path: request.path, host: match.hostName };
  const connection = findVirtualServer(vhostTable(arrival.config), arrival.local, arrival.isTls);
  return matchRequest({ ...connection, server, indexes: [alone] }, target).scan === "matched";
}

/** Returns advice on the first obstacle that keeps the request from the vhost. */
function advise(vhost: Server, matched: MatchedRequest): string {
  const { arrival, match } = matched;
  const { server: connection, local, config } = arrival;
  const port = match.hostName?.port ?? arrival.impliedPort;
  const own = formatAddresses(vhost, " or ");
  const sharesStar = areNamedOnStar(vhost, connection) && vhost.addresses.some((each) => fits(each, local));
  if (sharesStar && match.scan !== "matched") return `${WRITE_RULES_24}.`;
  if (match.scan === "port differs") {
    return `There was no scan, as the request names port ${port}. If clients use that port, ${portFix(vhost, arrival, port)}.`;
  }
  if (!fitsAlone(vhost, matched)) {
    return `The request names port ${port}, and this vhost's is ${vhost.port}. Connect to ${own}, or add the name to ServerAlias, which ignores ports.`;
  }
  if (isConfinedElsewhere(vhost, arrival)) {
    return `It is confined to its own address. Connect to ${own}, or write "CrossAddressHosts On".`;
  }
  if (match.scan === "matched") {
    return `${mention(match.server)} matches too, and stands earlier. Move this vhost above that one, or narrow what that one matches.`;
  }
  if (arrival.reason === "_default_") {
    return `The _default_ vhost ${mention(connection)} stands above it and hides it. Move that vhost to the end of the file.`;
  }
  const isMains = config.mainAddresses.includes(local.address);
  const cause = isMains ? "" : ` (${describeMainAddresses(config)}, so this is not a name-based address)`;
  return `${mention(connection)} holds ${formatEndpoint(local)}${cause}, and a scan sees only what stands above it. Move this vhost above that one, or connect to an address that only this vhost has.`;
}

function portFix(vhost: Server, { server: connection, local }: Arrival, port: number): string {
  if (connection.kind !== "main")
    return `give "Port ${port}" both to this vhost and to ${mention(connection)}`;
  const lines = `write "Port ${port}" and "Listen ${local.port}" above the vhosts`;
  return vhost.kind === "name-based"
    ? `${lines}, and no other port in them`
    : `${lines}, and "Port ${port}" in this one`;
}
