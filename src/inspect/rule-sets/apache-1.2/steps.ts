// The page's steps in words, from what the matcher recorded.
import { toText } from "../../../base/bytes.ts";
import { parseUri } from "../../../vhost/apache-1.2/request.ts";
import { vhostTable } from "../../../vhost/apache-1.2/vhost-table.ts";
import type { MatchedRequest } from "../../../vhost/match.ts";
import { hostOutcome, mention } from "../../words/servers.ts";
import type { Step } from "../../words/step.ts";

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
