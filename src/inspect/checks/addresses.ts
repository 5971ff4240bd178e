// Finds mistakes in which vhost a connection gets under the 1.2 rules.
import { addressInHost, asHost, formatEndpoint } from "../../base/address.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  type Config,
  DEFAULT_ADDRESS,
  isMagic,
  type Server,
  type VhostAddress,
} from "../../config/model/config.ts";
import { defaultKeys, ipKeys, type VhostTable, vhostTable } from "../../vhost/apache-1.2/vhost-table.ts";
import { byName, byPath, type Probe, reaches } from "../probes/probe.ts";
import { crossing } from "../rule-sets/apache-1.2/attempts.ts";
import { areNamedOnStar, WRITE_RULES_24 } from "../rule-sets/apache-1.2/verdicts.ts";
import { describeMainAddresses, formatAddress, lineOf, mention } from "../words/servers.ts";
import { APACHE_12, type Check } from "./finding.ts";

function hasOwnNameOrPath({ nameSource, serverAliases, serverPath, addresses }: Server): boolean {
  return (
    nameSource === "ServerName" ||
    serverAliases.length > 0 ||
    serverPath !== undefined ||
    addresses.some(({ written }) => !addressInHost(written) && !isMagic(written))
  );
}

/** Returns the first of the requests that misses the vhost. */
function firstMiss(vhost: Server, probes: readonly Probe[]): Probe | undefined {
  return probes.find((probe) => !reaches(probe, vhost));
}

export const mainAddress: Check = {
  code: "main-address",
  severity: "warning",
  rules: APACHE_12,
  *find({ config, places }) {
    for (const vhost of config.vhosts) {
      if (vhost.kind !== "name-based" || hasOwnNameOrPath(vhost)) continue;
      const shared = vhost.addresses.find(({ address }) => config.mainAddresses.includes(address));
      yield {
        at: vhost.at,
        message: `${shared?.address} is the main server's address, so this vhost is name-based, and it has no name to be found by`,
        fix: "Give it a ServerName; or, to make it IP-based, give the main server a ServerName that resolves elsewhere",
        example: firstMiss(
          vhost,
          places.homes(vhost).map((home) => byName(home, config.main.name)),
        ),
      };
    }
  },
};

export const behindDefault: Check = {
  code: "behind-default",
  severity: "warning",
  rules: APACHE_12,
  *find({ config, places }) {
    if (!places.all.some(({ reason }) => reason === "_default_")) return;
    for (const vhost of config.vhosts) {
      if (vhost.kind !== "name-based") continue;
      const home = places
        .homes(vhost)
        .find(({ reason, server }) => reason === "_default_" && server.order < vhost.order);
      if (!home) continue;
      yield {
        at: vhost.at,
        message: `${vhost.name} is hidden: the _default_ vhost ${mention(home.server)} takes its connections, and a scan sees only what stands above that`,
        fix: "Move the _default_ vhost to the end of the file",
        example: byName(home, vhost.name),
      };
    }
  },
};

export const portSteals: Check = {
  code: "port-steals",
  severity: "warning",
  rules: APACHE_12,
  *find({ config: { vhosts, main, mainAddresses }, places }) {
    for (const vhost of vhosts) {
      if (vhost.kind === "name-based" || !vhost.lines.has("Port") || vhost.port === main.port) continue;
      const stolen = vhost.addresses.find(
        ({ address, port }) => mainAddresses.includes(address) && [main.port, ANY_PORT].includes(port),
      );
      if (!stolen) continue;
      const local = { address: stolen.address, port: main.port };
      const probes = places
        .at(local)
        .map((arrival) => ({ arrival, host: { name: main.name, port: main.port }, path: "/" }));
      yield {
        at: lineOf(vhost, "Port"),
        message: `Port ${vhost.port} makes this vhost IP-based, so it takes every connection to ${formatEndpoint(local)}, the main server's address`,
        fix: `Remove the line; or, to serve that port, write <VirtualHost ${asHost(local.address)}:${vhost.port}>`,
        example: probes.find((probe) => reaches(probe, vhost)),
      };
    }
  },
};

/** Maps each address to the last IP-based vhost in the file that has it, on any port. */
function latestByAddress({ vhosts }: Config): Map<string, Server> {
  const ipBased = vhosts.filter(({ kind }) => kind !== "name-based");
  return new Map(ipBased.flatMap((vhost) => vhost.addresses.map(({ address }) => [address, vhost] as const)));
}

/** Returns the other vhost that gets the connections to this vhost's address `own`, if there is one. */
function preferredVhost(
  table: VhostTable,
  latest: ReadonlyMap<string, Server>,
  vhost: Server,
  own: VhostAddress,
): Server | undefined {
  if (own.address === DEFAULT_ADDRESS) {
    return defaultKeys(own)
      .map((key) => table.defaults.get(key))
      .find((other) => other && other.order < vhost.order);
  }
  const others =
    own.port === ANY_PORT
      ? [latest.get(own.address), latest.get(ANY_ADDRESS)]
      : ipKeys(own).map((key) => table.ipBased.get(key));
  return others.find((other) => other && other.order > vhost.order);
}

function fixShared(config: Config, vhost: Server, { address }: VhostAddress, winner: Server): string {
  if (!isMagic(address) && !winner.addresses.some((own) => own.address === address))
    return "Move the vhost on * above this one";
  if (address === DEFAULT_ADDRESS) return "Keep one _default_ vhost for each port";
  if (config.mainAddresses.includes(address))
    return "Give each its own address or port, or give both the main server's Port to make them name-based";
  if (address === ANY_ADDRESS)
    return areNamedOnStar(vhost, winner) ? WRITE_RULES_24 : "Give each its own address or port";
  return `If they are meant to be name-based, the likely cause is that the main ServerName resolves elsewhere (${describeMainAddresses(config)}): make it resolve to ${address}. Otherwise give each its own address`;
}

export const addressShared: Check = {
  code: "address-shared",
  severity: "warning",
  rules: APACHE_12,
  *find({ config, places }) {
    const latest = latestByAddress(config);
    for (const vhost of config.vhosts) {
      if (vhost.kind === "name-based") continue;
      for (const address of vhost.addresses) {
        const winner = preferredVhost(vhostTable(config), latest, vhost, address);
        if (!winner) continue;
        const lost = places.at(address).find(({ server }) => server === winner);
        yield {
          at: vhost.at,
          message: `${mention(winner)} has ${formatAddress(address)} too, and gets its connections because it stands ${winner.order > vhost.order ? "later" : "earlier"}`,
          fix: fixShared(config, vhost, address, winner),
          example: lost && firstMiss(vhost, [byName(lost, vhost.name), byPath(lost, "/")]),
        };
        break;
      }
    }
  },
};

export const crossAddress: Check = {
  code: "cross-address",
  severity: "note",
  rules: APACHE_12,
  *find(reach) {
    if (!reach.config.crossAddressHosts) return;
    for (const vhost of reach.config.vhosts) {
      const example = vhost.kind === "ip-based" && crossing(vhost, reach.places, reach.sampleNames);
      if (!example) continue;
      yield {
        at: vhost.at,
        message: `${vhost.name} is IP-based, yet its name also reaches it through ${formatEndpoint(example.arrival.local)}`,
        fix: 'If its address is meant to keep it apart, write "CrossAddressHosts Off"',
        example,
      };
    }
  },
};
