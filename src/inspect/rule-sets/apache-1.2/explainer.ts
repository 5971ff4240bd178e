import { addressKey, formatEndpoint } from "../../../base/address.ts";
import { toText } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import type { Config, Server } from "../../../config/model/config.ts";
import { parseUri } from "../../../vhost/apache-1.2/request.ts";
import { defaultKeys, ipKeys, isConfined, vhostTable } from "../../../vhost/apache-1.2/vhost-table.ts";
import type { Arrival, MatchedRequest } from "../../../vhost/match.ts";
import { describeMainAddresses, hostOutcome, mention } from "../../words/servers.ts";
import type { Step } from "../../words/step.ts";
import type { Explainer } from "../explainer.ts";
import { attempts } from "./attempts.ts";
import { verdict } from "./verdicts.ts";

export const apache12: Explainer = {
  // The steps keep the names that Apache 1.2's manual gives them.
  stepLabels: {},
  whyKind,
  whyConnection,
  requestSteps,
  verdict,
  // A vhost is tested at its own address, or else where a scan covers the most vhosts.
  testingPlaces: (vhost, places) => {
    const place = places.homes(vhost)[0] ?? places.widestFirst[0];
    return place ? [place] : [];
  },
  attempts,
  scope,
  scopeKey,
};

function whyKind(server: Server, config: Config): string {
  const { main, mainAddresses } = config;
  const shared = server.addresses.find(({ address }) => mainAddresses.includes(address));
  if (server.kind === "main") return describeMainAddresses(config);
  if (server.kind === "default") return "it takes the connections that no IP-based vhost has";
  if (!shared) return `none of its addresses is the main server's: ${describeMainAddresses(config)}`;
  if (server.kind === "name-based")
    return `${shared.address} is the main server's address, and the ports agree`;
  const port = server.port === main.port ? shared.port : server.port;
  return `${shared.address} is the main server's address, but port ${port} is not its Port, ${main.port}`;
}

function whyConnection({ local, reason }: Arrival): string {
  const where = formatEndpoint(local);
  return {
    address: `it is the last IP-based vhost that has ${where}`,
    _default_: `no IP-based vhost has ${where}, and it is the first _default_ for the port`,
    "main server": `no IP-based or _default_ vhost has ${where}`,
  }[reason];
}

function keysOf({ local }: Arrival): string[] {
  return [...ipKeys(local), ...defaultKeys(local)];
}

function scope(vhosts: readonly Server[], config: Config): (arrival: Arrival) => Server[] {
  const everywhere = vhosts.filter((vhost) => !isConfined(vhost, config));
  const confined = new Map<string, Server[]>();
  for (const vhost of vhosts.filter((each) => isConfined(each, config))) {
    for (const { address, port } of vhost.addresses)
      obtain(confined, addressKey(address, port), () => []).push(vhost);
  }
  return (arrival) =>
    everywhere
      .concat(...keysOf(arrival).map((key) => confined.get(key) ?? []))
      .filter(({ order }) => order < arrival.server.order);
}

function scopeKey(arrival: Arrival): string {
  const { confined } = vhostTable(arrival.config);
  return [arrival.server.order, ...keysOf(arrival).filter((key) => confined.has(key))].join();
}

/** Describes each matching step of Apache 1.2's manual, from what the matcher recorded. */
function requestSteps(matched: MatchedRequest): Step[] {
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
