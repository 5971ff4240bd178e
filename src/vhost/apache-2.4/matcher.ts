// Apache 2.4's matcher: the address picks the candidates, and the name picks among them alone.
import { comparableHost } from "../../base/address.ts";
import { ANY_ADDRESS, type Config, type Server } from "../../config/model/config.ts";
import { type Arrival, hasName, type Match, type Matcher, type Target } from "../match.ts";
import { DEFAULT_PORTS } from "../origin.ts";
import { type Candidates, candidatesAt, candidateTable } from "./candidates.ts";

export function apache24Matcher(config: Config): Matcher {
  return {
    dependsOnAddress: [...candidateTable(config).values()].some(({ address }) => address !== ANY_ADDRESS),
    arrive(local, isTls) {
      const candidates = candidatesAt(config, local);
      const arrival: Arrival = {
        config,
        local,
        isTls,
        server: candidates?.vhosts[0] ?? config.main,
        reason: candidates ? (candidates.address === ANY_ADDRESS ? "_default_" : "address") : "main server",
        impliedPort: DEFAULT_PORTS[isTls ? "https" : "http"],
        scanPort: undefined,
        nameToLookUp: () => undefined,
        match: (target) => matchRequest(arrival, candidates, target),
      };
      return arrival;
    },
  };
}

function matchRequest(arrival: Arrival, candidates: Candidates | undefined, target: Target): Match {
  const { scheme, authority, host, path } = target;
  // Apache ignores the name in a target whose scheme is not the connection's.
  const isOwnScheme = authority && scheme === (arrival.isTls ? "https" : arrival.server.scheme);
  const hostName = isOwnScheme ? authority : host;
  const name = hostName && comparableHost(hostName.name);
  const found =
    name === undefined
      ? candidates?.byPath(path)
      : (candidates?.byName(name) ?? candidates?.byWrittenAddress(name));
  const match: Match = {
    server: found ?? arrival.server,
    rule: found ? (hostName ? "check_hostalias" : "check_serverpath") : "find_virtual_server",
    refusal: scheme !== undefined && !authority ? 403 : undefined,
    fullUri: isOwnScheme ? "local" : "none",
    hostName,
    scan: found ? "matched" : "no match",
  };
  return found ? match : applyUnmatchedHost(arrival.config, candidates?.vhosts.at(-1), name, match);
}

function applyUnmatchedHost(
  { unmatchedHost }: Config,
  last: Server | undefined,
  name: string | undefined,
  match: Match,
): Match {
  if (unmatchedHost === "last-name-based" && last && last !== match.server)
    return { ...match, server: last, rule: "UnmatchedHost" };
  if (unmatchedHost === "reject" && name !== undefined && !hasName(match.server, name))
    return { ...match, rule: "UnmatchedHost", refusal: match.refusal ?? 421 };
  return match;
}
