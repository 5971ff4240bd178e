import { formatEndpoint } from "../../../base/address.ts";
import { toText } from "../../../base/bytes.ts";
import { ANY_ADDRESS, type Config, type Server } from "../../../config/model/config.ts";
import { candidatesAt, candidatesOf } from "../../../vhost/apache-2.4/candidates.ts";
import type { Arrival, MatchedRequest } from "../../../vhost/match.ts";
import { formatAddress, hostOutcome, mention } from "../../words/servers.ts";
import type { Step } from "../../words/step.ts";
import type { Explainer } from "../explainer.ts";
import { attempts, candidacies } from "./attempts.ts";
import { verdict } from "./verdicts.ts";

export const apache24: Explainer = {
  stepLabels: {
    find_virtual_server: "match by address",
    proxy_protocol: "PROXY header",
    parse_uri: "request target",
    read_request: "request headers",
    check_hostalias: "match by name",
    check_serverpath: "match by path",
    remote_ip: "client address",
  },
  whyKind,
  whyConnection,
  requestSteps,
  verdict,
  testingPlaces: candidacies,
  attempts,
  scope(vhosts, config) {
    const wanted = new Set(vhosts);
    return ({ local }) => candidatesAt(config, local)?.vhosts.filter((vhost) => wanted.has(vhost)) ?? [];
  },
  scopeKey({ config, local }) {
    const candidates = candidatesAt(config, local);
    return candidates ? formatAddress(candidates) : "";
  },
};

function whyKind(server: Server, config: Config): string {
  if (server.kind === "main") return "it takes the connections that no vhost has";
  const shared = candidatesOf(config, server).find(({ vhosts }) => vhosts.length > 1);
  if (shared) {
    const role = shared.vhosts[0] === server ? ", and it is the first" : "";
    return `${shared.vhosts.length} vhosts have ${formatAddress(shared)}${role}`;
  }
  return server.addresses.some(({ address }) => address === ANY_ADDRESS)
    ? "it takes the connections that no vhost fits more closely"
    : "no other vhost has its address and port";
}

function whyConnection({ config, local }: Arrival): string {
  const candidates = candidatesAt(config, local);
  const where = formatEndpoint(local);
  if (!candidates) return `no vhost has an address that fits ${where}`;
  const { length } = candidates.vhosts;
  const own = formatAddress(candidates);
  const place = length === 1 ? "the only vhost" : `the first of ${length} vhosts`;
  return `it is ${place} on ${own}${own === where ? "" : `, the closest fit for ${where}`}`;
}

function requestSteps(matched: MatchedRequest): Step[] {
  const { request, match } = matched;
  const isProxy = request.scheme !== undefined && match.refusal === 403;
  const steps = [
    ...(isProxy ? [{ step: "parse_uri", outcome: "a proxy request" }] : []),
    { step: "read_request", outcome: hostOutcome(matched) },
    { step: match.hostName ? "check_hostalias" : "check_serverpath", outcome: searchOutcome(matched) },
  ];
  if (match.rule !== "UnmatchedHost") return steps;
  const outcome = match.refusal
    ? "the name is rejected"
    : `the last of them, ${mention(match.server)}, stands in`;
  return [...steps, { step: "UnmatchedHost", outcome }];
}

function searchOutcome({ arrival: { config, local }, request, match }: MatchedRequest): string {
  const candidates = candidatesAt(config, local);
  if (!candidates) return "there are no vhosts to choose among";
  const where = formatAddress(candidates);
  const wanted = match.hostName?.name ?? `a ServerPath for ${toText(request.path)}`;
  if (match.scan === "matched")
    return `${mention(match.server)} is the first vhost on ${where} with ${wanted}`;
  return `no vhost on ${where} has ${wanted}${match.rule === "UnmatchedHost" ? "" : ", so the first responds"}`;
}
