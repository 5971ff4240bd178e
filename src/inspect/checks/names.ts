// Finds mistakes in how servers are named.
import { toText } from "../../base/bytes.ts";
import { literalAddresses } from "../../base/dns/literal.ts";
import { DEFAULT_ADDRESS, isMagic, type NameSource, type Server } from "../../config/model/config.ts";
import type { Arrival } from "../../vhost/match.ts";
import { ask, byName, byPath, type Probe } from "../probes/probe.ts";
import { naturalName } from "../probes/sample-names.ts";
import type { Reach } from "../reach/reach.ts";
import { explainerOf } from "../rule-sets/explainers.ts";
import { lineOf, mention } from "../words/servers.ts";
import { APACHE_12, type Check, type Found } from "./finding.ts";

export const mainName: Check = {
  code: "main-name",
  severity: "warning",
  rules: APACHE_12,
  *find({ config: { main, mainAddresses } }) {
    const isMissing = main.nameSource === "machine";
    if (!isMissing && mainAddresses.length > 0) return;
    const subject = isMissing
      ? `The main server has no ServerName, so it takes the machine's, ${main.name}, which`
      : `The main server's name, ${main.name},`;
    yield {
      at: lineOf(main, "ServerName"),
      message: `${subject} ${mainAddresses.length > 0 ? "decides which vhosts are name-based" : "does not resolve, so no vhost can be name-based"}`,
      fix: "Set ServerName to the address that the name-based vhosts share, or to a name that resolves to it",
    };
  },
};

/** Returns the host names in a vhost's `<VirtualHost>` line, which usually has only addresses. */
function dnsNames({ addresses }: Server): string[] {
  if (addresses.every(({ written, address }) => written === address)) return [];
  const names = addresses
    .map(({ written }) => written)
    .filter((host) => !isMagic(host) && !literalAddresses(host));
  return [...new Set(names)];
}

export const dnsInAddress: Check = {
  code: "dns-in-address",
  severity: "warning",
  *find({ config }) {
    const fix = "Write the IP address here, and the name in ServerName or ServerAlias";
    for (const { name, at, dropsVhost } of config.unresolved) {
      yield {
        at,
        message: `${name} does not resolve, so ${dropsVhost ? "the whole vhost" : "that address"} is dropped`,
        fix,
      };
    }
    for (const vhost of config.vhosts) {
      for (const name of dnsNames(vhost)) {
        yield {
          at: vhost.at,
          message: `${name} is looked up at each start, so whoever runs its DNS can move this vhost or drop it`,
          fix,
        };
      }
    }
  },
};

const NAME_SOURCES: Partial<Record<NameSource, string>> = {
  address: "its first address",
  "reverse lookup": "from a reverse lookup at each start",
  "failed lookup": "since a reverse lookup found no name",
};

export const noServerName: Check = {
  code: "no-servername",
  severity: "warning",
  *find({ config }) {
    for (const { nameSource, addresses, at, name } of config.vhosts) {
      const source = NAME_SOURCES[nameSource];
      if (!source || addresses.some(({ address }) => address === DEFAULT_ADDRESS)) continue;
      yield {
        at,
        message: `This vhost has no ServerName, so it calls itself ${name} (${source})`,
        fix: "Add ServerName with the name that clients use",
      };
    }
  },
};

/** Returns the earlier vhost that takes the request from this one, if there is one. */
function earlierMatch(probe: Probe, vhost: Server): Server | undefined {
  const { server, scan } = ask(probe);
  return scan === "matched" && server.order < vhost.order ? server : undefined;
}

/** Returns a request for a name or pattern if every such request goes to an earlier vhost. */
function shadowed(reach: Reach, vhost: Server, arrival: Arrival, pattern: string): Probe | undefined {
  const first = byName(arrival, naturalName(pattern));
  if (!earlierMatch(first, vhost)) return undefined;
  for (const name of reach.sampleNames.of(pattern))
    if (!earlierMatch(byName(arrival, name), vhost)) return undefined;
  return first;
}

export const nameShadowed: Check = {
  code: "name-shadowed",
  severity: "warning",
  find(reach) {
    const explainer = explainerOf(reach.config);
    const found: Found[] = [];
    const test = (vhost: Server, name: string, directive: string, places: readonly Arrival[]): void => {
      for (const arrival of places) {
        const example = shadowed(reach, vhost, arrival, name);
        if (!example) continue;
        found.push({
          at: lineOf(vhost, directive),
          message: `${name} goes to ${mention(ask(example).server)}, which has the name too and stands earlier`,
          fix: "Move this vhost above that one, or take the name from one of them",
          example,
        });
        return;
      }
    };
    for (const vhost of reach.config.vhosts) {
      const places = explainer.testingPlaces(vhost, reach.places);
      const onOwnPort = places.filter(({ scanPort = vhost.port }) => scanPort === vhost.port);
      if (vhost.nameSource === "ServerName") test(vhost, vhost.name, "ServerName", onOwnPort);
      for (const alias of vhost.serverAliases) test(vhost, alias, "ServerAlias", places);
      for (const name of dnsNames(vhost)) if (name !== vhost.name) test(vhost, name, "<VirtualHost>", places);
    }
    return found;
  },
};

export const serverPathShadowed: Check = {
  code: "serverpath-shadowed",
  severity: "warning",
  *find(reach) {
    for (const vhost of reach.config.vhosts) {
      const { serverPath } = vhost;
      if (serverPath === undefined) continue;
      const example = explainerOf(reach.config)
        .testingPlaces(vhost, reach.places)
        .map((arrival) => byPath(arrival, serverPath))
        .find((probe) => earlierMatch(probe, vhost));
      if (!example) continue;
      const winner = ask(example).server;
      yield {
        at: lineOf(vhost, "ServerPath"),
        message: `${toText(example.path)} goes to ${mention(winner)}, whose ServerPath ${toText(winner.serverPath ?? "")} takes it first`,
        fix:
          winner.serverPath === vhost.serverPath
            ? "Give each vhost a path of its own"
            : "Put the vhost with the longer path first",
        example,
      };
    }
  },
};
