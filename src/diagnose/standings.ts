// How each vhost fared in one request's scan, and what would have let it win.
import { comparableHost, formatEndpoint } from "../base/address.ts";
import { toText } from "../base/bytes.ts";
import type { Server } from "../config/model.ts";
import type { Request } from "../http/request.ts";
import type { Arrival } from "../vhost/connection-vhost.ts";
import { hasName, type Match, matchRequest } from "../vhost/match.ts";
import { ScanIndex } from "../vhost/scan-index.ts";
import { describeMainAddresses, formatAddress, mention } from "./describe.ts";
import { fits } from "./places.ts";

export interface Standing {
  readonly vhost: Server;
  readonly verdict: "matched" | "also matched" | "no match" | "out of reach" | "not scanned";
  readonly why: string;
  /** For a vhost that has the name but does not answer: what to change. */
  readonly advice: string | undefined;
}

/** A request, and what the matcher made of it. */
export interface Case {
  readonly arrival: Arrival;
  readonly request: Request;
  readonly match: Match;
}

export function standings(theCase: Case): Standing[] {
  return theCase.arrival.table.config.vhosts.map((vhost) => {
    const [verdict, why] = judge(vhost, theCase);
    const hasLost = vhost !== theCase.match.server && claims(vhost, theCase);
    return { vhost, verdict, why, advice: hasLost ? advise(vhost, verdict, theCase) : undefined };
  });
}

function judge(vhost: Server, theCase: Case): [Standing["verdict"], string] {
  const { arrival, match } = theCase;
  if (vhost === arrival.server) return ["not scanned", "it is the connection vhost"];
  if (vhost.order > arrival.server.order) return ["out of reach", "it stands below the connection vhost"];
  if (isConfinedElsewhere(vhost, arrival)) return ["out of reach", "CrossAddressHosts is Off"];
  if (match.scan === "port differs") return ["not scanned", "the port differs"];
  if (match.scan === "matched" && vhost === match.server) return ["matched", `by ${claim(vhost, theCase)}`];
  if (wouldMatchAlone(vhost, theCase)) return ["also matched", "but the earliest wins"];
  return ["no match", claims(vhost, theCase) ? "it has the name, but on another port" : ""];
}

function isConfinedElsewhere({ kind, addresses }: Server, { table, local }: Arrival): boolean {
  return (
    !table.config.crossAddressHosts &&
    kind !== "name-based" &&
    !addresses.some((address) => fits(address, local))
  );
}

/** Asks the matcher again, with this vhost as the only one in the scan. */
function wouldMatchAlone(vhost: Server, { arrival, request, match }: Case): boolean {
  const alone = new ScanIndex();
  alone.add(vhost);
  const target = { scheme: undefined, authority: undefined, path: request.path, host: match.hostName };
  return matchRequest({ ...arrival, indexes: [alone] }, target).scan === "matched";
}

/** The line by which a vhost lays claim to the request, whatever the ports. */
function claim(vhost: Server, { request, match: { hostName } }: Case): string {
  if (!hostName) {
    const { serverPath } = vhost;
    return serverPath !== undefined && request.path.startsWith(serverPath)
      ? `ServerPath ${toText(serverPath)}`
      : "";
  }
  const name = comparableHost(hostName.name);
  if (comparableHost(vhost.name) === name) return "ServerName";
  const alias = vhost.serverAliases.find((one) => hasName({ name: "", serverAliases: [one] }, name));
  if (alias) return `ServerAlias ${alias}`;
  return vhost.addresses.some(({ written }) => comparableHost(written) === name)
    ? "its <VirtualHost> line"
    : "";
}

/** An address that many vhosts share is not a name of their own, nor is the main server's name. */
function claims(vhost: Server, theCase: Case): boolean {
  const by = claim(vhost, theCase);
  if (by === "ServerName") return vhost.nameSource !== "main server";
  if (by.startsWith("ServerPath"))
    return wouldMatchAlone(vhost, { ...theCase, arrival: fromMain(theCase.arrival) });
  return by !== "" && !(by.startsWith("its") && /^[\d.]+$|^\[/.test(theCase.match.hostName?.name ?? ""));
}

function fromMain(arrival: Arrival): Arrival {
  return { ...arrival, server: arrival.table.config.main };
}

function advise(vhost: Server, verdict: Standing["verdict"], { arrival, match }: Case): string {
  const { server: connection, local, table } = arrival;
  const port = match.hostName?.port ?? arrival.impliedPort;
  const own = vhost.addresses.map(formatAddress).join(" or ");
  if (verdict === "also matched" || vhost === connection) {
    return `${mention(match.server)} matches too, and stands earlier. Move this vhost above that one, or narrow what that one matches.`;
  }
  if (verdict === "no match")
    return `The request names port ${port}, and this vhost's is ${vhost.port}. Connect to ${own}, or add the name to ServerAlias, which ignores ports.`;
  if (verdict === "not scanned") {
    const mend =
      connection.kind === "main"
        ? `give the main server "Port ${port}" and "Listen ${local.port}"`
        : `remove or correct the Port of ${mention(connection)}`;
    return `The request names port ${port} and the connection vhost's Port is ${connection.port}, so there was no scan. If clients use port ${port}, ${mend}.`;
  }
  if (vhost.order < connection.order)
    return `It is confined to its own address. Connect to ${own}, or write "CrossAddressHosts On".`;
  if (arrival.reason === "_default_")
    return `The _default_ vhost ${mention(connection)} stands above it and hides it. Move that vhost to the end of the file.`;
  const isMain = table.config.mainAddresses.includes(local.address);
  const cause = isMain
    ? ""
    : ` (${describeMainAddresses(table.config)}, so this is not a name-based address)`;
  return `${mention(connection)} holds ${formatEndpoint(local)}${cause}, and a scan sees only what stands above it. Move this vhost above that one, or connect to an address that only this vhost has.`;
}
