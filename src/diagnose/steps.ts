// The page's steps in words, from what the matcher recorded.
import { formatEndpoint } from "../base/address.ts";
import { toText } from "../base/bytes.ts";
import { isListenedOn } from "../config/settle/listens.ts";
import { parseUri } from "../vhost/apache-1.2/request.ts";
import { vhostTable } from "../vhost/apache-1.2/vhost-table.ts";
import type { Arrival } from "../vhost/match.ts";
import { mention } from "./describe.ts";
import type { MatchedRequest } from "./verdicts.ts";

export interface Step {
  readonly step: string;
  readonly outcome: string;
}

export function connectionSteps({ config, local, server, reason }: Arrival): Step[] {
  const where = formatEndpoint(local);
  const because = {
    address: `it is the last IP-based vhost that has ${where}`,
    _default_: `no IP-based vhost has ${where}, and it is the first _default_ for the port`,
    "main server": `no IP-based or _default_ vhost has ${where}`,
  }[reason];
  const found = {
    step: "find_virtual_server",
    outcome: `the connection vhost is ${mention(server)}: ${because}`,
  };
  if (isListenedOn(config.listens, local)) return [found];
  return [
    {
      step: "listen",
      outcome: `nothing listens on ${where}, so a client would be refused; if something did:`,
    },
    found,
  ];
}

export function requestSteps(matched: MatchedRequest): Step[] {
  const { arrival, request, match } = matched;
  const isProxy = parseUri({ table: vhostTable(arrival.config) }, request, match.fullUri);
  const steps = [
    { step: "check_fulluri", outcome: fullUriOutcome(matched) },
    {
      step: "parse_uri",
      outcome: isProxy
        ? `a proxy request${match.refusal ? "" : ", unless a vhost has the name"}`
        : "not a proxy request",
    },
    { step: "read_request", outcome: hostOutcome(matched) },
    { step: match.hostName ? "check_hostalias" : "check_serverpath", outcome: scanOutcome(matched) },
  ];
  if (match.rule !== "UnmatchedHost") return steps;
  const outcome =
    match.server === arrival.server
      ? "the name is rejected"
      : `the last name-based vhost, ${mention(match.server)}, stands in`;
  return [...steps, { step: "UnmatchedHost", outcome }];
}

function fullUriOutcome({ arrival, request: { authority }, match }: MatchedRequest): string {
  if (!authority) return "the target is not an absolute http:// URI";
  if (match.fullUri === "other port")
    return `port ${authority.port ?? arrival.impliedPort} is not the connection vhost's Port, ${arrival.server.port}`;
  return `${authority.name} is ${match.fullUri === "local" ? "local" : "not local: it is not the connection vhost's name or address"}`;
}

function hostOutcome({ request, match: { hostName } }: MatchedRequest): string {
  if (!hostName) return "there is no host name";
  return `the host name is ${hostName.name}, from ${hostName === request.host ? "the Host header" : "the target"}`;
}

function scanOutcome({ arrival, request, match }: MatchedRequest): string {
  const { hostName, scan, server } = match;
  const port = hostName?.port ?? arrival.impliedPort;
  if (scan === "port differs") {
    return `no scan: ${hostName?.port === undefined ? "the implied port" : "port"} ${port} is not the connection vhost's Port, ${arrival.server.port}`;
  }
  const wanted = hostName ? `${hostName.name}:${port}` : `a ServerPath for ${toText(request.path)}`;
  return scan === "matched"
    ? `${mention(server)} is the earliest vhost with ${wanted}`
    : `no vhost in the scan has ${wanted}`;
}
