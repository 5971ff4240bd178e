// Finds mistakes that are possible only under Apache 2.4's matching.
import { basename } from "node:path";
import { formatEndpoint } from "../../base/address.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  type Config,
  DEFAULT_ADDRESS,
  type Server,
} from "../../config/model/config.ts";
import { candidatesOf, candidatesOn } from "../../vhost/apache-2.4/candidates.ts";
import type { Arrival } from "../../vhost/match.ts";
import { ask, byName, byUnknownName, type Probe, reaches } from "../probes/probe.ts";
import { candidacies, placesByCandidates } from "../rule-sets/apache-2.4/attempts.ts";
import { formatAddress, lineOf, mention } from "../words/servers.ts";
import { APACHE_24, type Check } from "./finding.ts";

/** Only this many vhosts on `*` are tried at each address, since a warning is not worth trying them all. */
const MAX_TRIES = 64;

function saysDefault({ addresses }: Server): boolean {
  return addresses.some(({ written }) => written === DEFAULT_ADDRESS);
}

/** Guesses whether a vhost is meant as the default: it has no name, or its address, name or file name says so. */
function isMeantAsDefault(vhost: Server, { main }: Config): boolean {
  return (
    vhost.nameSource !== "ServerName" ||
    saysDefault(vhost) ||
    [main.name.toLowerCase(), "localhost", "_"].includes(vhost.name.toLowerCase()) ||
    [vhost.name, basename(vhost.at.file)].some((text) => /default|catch-?all|fallback|\.invalid$/i.test(text))
  );
}

export const firstIsDefault: Check = {
  code: "first-is-default",
  severity: "note",
  rules: APACHE_24,
  *find({ config, places, sampleNames }) {
    const reported = new Set<Server>();
    for (const [candidates, arrival] of placesByCandidates(places)) {
      const [first, second] = candidates.vhosts;
      const example = byUnknownName(arrival, sampleNames);
      if (!second || reported.has(first) || isMeantAsDefault(first, config)) continue;
      if (ask(example).rule !== "find_virtual_server" || config.unmatchedHost !== "connection") continue;
      reported.add(first);
      const meant = candidates.vhosts.find(saysDefault);
      yield {
        at: first.at,
        message: `A name that no vhost on ${formatAddress(candidates)} has goes to ${first.name}, because it stands first`,
        fix: meant
          ? `Move ${mention(meant)} above it: here _default_ means no more than *`
          : 'If that is not wanted, put a vhost named default.invalid above it, or write "UnmatchedHost reject"',
        example,
      };
    }
  },
};

/** Finds a named vhost on `*` whose name matches nothing at this address, and returns it with the request that shows it. */
function firstHidden(arrival: Arrival): { vhost: Server; example: Probe } | undefined {
  for (const port of [arrival.local.port, ANY_PORT]) {
    for (const vhost of candidatesOn(arrival.config, ANY_ADDRESS, port)?.vhosts.slice(0, MAX_TRIES) ?? []) {
      if (vhost.nameSource !== "ServerName" || saysDefault(vhost)) continue;
      const example = byName(arrival, vhost.name);
      if (ask(example).scan !== "matched") return { vhost, example };
    }
  }
  return undefined;
}

export const addressHides: Check = {
  code: "address-hides",
  severity: "warning",
  rules: APACHE_24,
  *find({ places }) {
    const reported = new Set<Server>();
    for (const arrival of places.all) {
      const hidden = arrival.reason === "address" && !reported.has(arrival.server) && firstHidden(arrival);
      if (!hidden) continue;
      reported.add(arrival.server);
      yield {
        at: arrival.server.at,
        message: `This vhost's address hides every vhost on * from connections to ${formatEndpoint(arrival.local)}, so ${mention(hidden.vhost)} is not found there`,
        fix: "Write * here too; or, to keep the address, add it to the <VirtualHost> lines of the others",
        example: hidden.example,
      };
    }
  },
};

export const takesMainName: Check = {
  code: "takes-main-name",
  severity: "warning",
  rules: APACHE_24,
  *find({ config, places }) {
    const { main, vhosts } = config;
    for (const vhost of vhosts) {
      if (vhost.nameSource !== "main server") continue;
      // Where nothing has a name, as in a fresh installation, a lone vhost is simply the site.
      const isAlone = candidatesOf(config, vhost).every((each) => each.vhosts.length === 1);
      if (isAlone && (main.nameSource === "machine" || saysDefault(vhost))) continue;
      const probes = candidacies(vhost, places).map((arrival) => byName(arrival, main.name));
      const example = probes.find((probe) => reaches(probe, vhost));
      if (saysDefault(vhost) && !example) continue;
      yield {
        at: vhost.at,
        message: `This vhost has no ServerName, so it takes the main server's, ${main.name}${example ? ", and gets the requests for that name" : ""}`,
        fix: "Add ServerName with the name that clients use; for a catch-all, one that none does, such as default.invalid",
        example,
      };
    }
  },
};

export const noCrossAddress: Check = {
  code: "no-cross-address",
  severity: "warning",
  rules: APACHE_24,
  *find({ config: { main, crossAddressHosts } }) {
    if (!crossAddressHosts || !main.lines.has("CrossAddressHosts")) return;
    yield {
      at: lineOf(main, "CrossAddressHosts"),
      message: "Under the 2.4 rules a name never reaches a vhost through an address that is not its own",
      fix: "Remove the line, and list each address in the <VirtualHost> lines",
    };
  },
};
