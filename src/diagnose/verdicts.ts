// How each vhost fared in one request's scan, and what would have let it win.
import { addressInHost, comparableHost, formatEndpoint } from "../base/address.ts";
import { toText } from "../base/bytes.ts";
import type { Server } from "../config/model/config.ts";
import type { Request } from "../http/request.ts";
import { findVirtualServer } from "../vhost/apache-1.2/connection-vhost.ts";
import { matchRequest } from "../vhost/apache-1.2/request.ts";
import { addToScan, vhostTable } from "../vhost/apache-1.2/vhost-table.ts";
import type { Arrival } from "../vhost/match.ts";
import { hasName, type Match } from "../vhost/match.ts";
import { ScanIndex } from "../vhost/scan-index.ts";
import { describeMainAddresses, formatAddress, mention } from "./describe.ts";
import { fits } from "./places.ts";

export interface VhostVerdict {
  readonly vhost: Server;
  readonly verdict: "matched" | "also matched" | "no match" | "out of reach" | "not scanned";
  readonly why: string;
  /** For a vhost that has the name but does not answer: what to change. */
  readonly advice: string | undefined;
}

/** A request, and what the matcher made of it. */
export interface MatchedRequest {
  readonly arrival: Arrival;
  readonly request: Request;
  readonly match: Match;
}

/** The line by which a vhost lays claim to a request, whatever the ports. */
interface Claim {
  readonly line: string;
  /** False for an IP address, which many vhosts share, and for a name that is only the main server's. */
  readonly isOwn: boolean;
}

export function verdicts(matched: MatchedRequest): VhostVerdict[] {
  return matched.arrival.config.vhosts.map((vhost) => {
    const claim = claimOf(vhost, matched);
    const [verdict, why] = judge(vhost, claim, matched);
    const hasLost = claim?.isOwn && vhost !== matched.match.server;
    return { vhost, verdict, why, advice: hasLost ? advise(vhost, matched) : undefined };
  });
}

function claimOf(vhost: Server, matched: MatchedRequest): Claim | undefined {
  const { hostName } = matched.match;
  if (!hostName) {
    return fitsAlone(vhost, matched)
      ? { line: `ServerPath ${toText(vhost.serverPath ?? "")}`, isOwn: true }
      : undefined;
  }
  const name = comparableHost(hostName.name);
  const isName = !addressInHost(name);
  if (comparableHost(vhost.name) === name)
    return { line: "ServerName", isOwn: vhost.nameSource !== "main server" };
  const alias = vhost.serverAliases.find((one) => hasName({ name: "", serverAliases: [one] }, name));
  if (alias) return { line: `ServerAlias ${alias}`, isOwn: true };
  const isWritten = vhost.addresses.some(({ written }) => comparableHost(written) === name);
  return isWritten ? { line: "its <VirtualHost> line", isOwn: isName } : undefined;
}

function judge(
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

function isConfinedElsewhere({ kind, addresses }: Server, { config, local }: Arrival): boolean {
  return (
    !config.crossAddressHosts && kind !== "name-based" && !addresses.some((address) => fits(address, local))
  );
}

/** Asks the matcher again, with this vhost alone in the scan, and within its reach. */
function fitsAlone(vhost: Server, { arrival, request, match }: MatchedRequest): boolean {
  const alone = new ScanIndex();
  addToScan(alone, vhost);
  const server = { ...arrival.server, order: vhost.order + 1 };
  const target = { path: request.path, host: match.hostName };
  const connection = findVirtualServer(vhostTable(arrival.config), arrival.local, arrival.isTls);
  return matchRequest({ ...connection, server, indexes: [alone] }, target).scan === "matched";
}

/** Names the first obstacle that has to go. */
function advise(vhost: Server, matched: MatchedRequest): string {
  const { arrival, match } = matched;
  const { server: connection, local, config } = arrival;
  const port = match.hostName?.port ?? arrival.impliedPort;
  const own = vhost.addresses.map(formatAddress).join(" or ");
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
