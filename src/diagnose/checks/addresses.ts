// Traps in which vhost a connection gets.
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
import { describeMainAddresses, formatAddress, lineOf, mention } from "../describe.ts";
import { ask, byName, byPath, type Probe } from "../probe.ts";
import { reaches } from "../reach.ts";
import type { Check } from "./finding.ts";

function hasOwnNameOrPath({ name, nameSource, serverAliases, serverPath, addresses }: Server): boolean {
  if (nameSource === "ServerName" && !addressInHost(name)) return true;
  return (
    serverAliases.length > 0 ||
    serverPath !== undefined ||
    addresses.some(({ written }) => !addressInHost(written) && !isMagic(written))
  );
}

/** The first of the requests that misses the vhost. */
function firstMiss(vhost: Server, probes: readonly Probe[]): Probe | undefined {
  return probes.find((probe) => !reaches(probe, vhost));
}

export const mainAddress: Check = {
  code: "main-address",
  severity: "warning",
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
  *find({ config, places }) {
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

/** For each address, the IP-based vhost latest in the file that has it, on whatever port. */
function latestByAddress({ vhosts }: Config): Map<string, Server> {
  const ipBased = vhosts.filter(({ kind }) => kind !== "name-based");
  return new Map(ipBased.flatMap((vhost) => vhost.addresses.map(({ address }) => [address, vhost] as const)));
}

/** The vhost that gets connections that this address of another asks for. */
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

function fixShared(config: Config, { address }: VhostAddress, winner: Server): string {
  if (!isMagic(address) && !winner.addresses.some((own) => own.address === address))
    return "Move the vhost on * above this one";
  if (address === DEFAULT_ADDRESS) return "Keep one _default_ vhost for each port";
  if (config.mainAddresses.includes(address))
    return "Give each its own address or port, or give both the main server's Port to make them name-based";
  if (address === ANY_ADDRESS) return "To choose by name, write the main server's address in place of *";
  return `If they are meant to be name-based, the likely cause is that the main ServerName resolves elsewhere (${describeMainAddresses(config)}): make it resolve to ${address}. Otherwise give each its own address`;
}

export const addressShared: Check = {
  code: "address-shared",
  severity: "warning",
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
          fix: fixShared(config, address, winner),
          example: lost && firstMiss(vhost, [byName(lost, vhost.name), byPath(lost, "/")]),
        };
        break;
      }
    }
  },
};

function fixNotListening({ main, listens }: Config, vhost: Server, { address, port }: VhostAddress): string {
  const portLine = main.lines.get("Port");
  if (portLine?.file === vhost.at.file && portLine.line > vhost.at.line && port !== main.port) {
    return `If it is meant for port ${main.port}, move the main Port line above it: an address takes the Port that stands so far`;
  }
  const socket = { address, port: port === ANY_PORT ? vhost.port : port };
  const listen = `Add "Listen ${isMagic(address) ? socket.port : formatAddress(socket)}", beside a Listen for each other port in use`;
  const isPortUnset = !portLine && port === main.port && !listens.some((each) => each.port === port);
  return isPortUnset ? `${listen}; or write "Port ${listens[0]?.port}" above the vhosts` : listen;
}

export const notListening: Check = {
  code: "not-listening",
  severity: "warning",
  *find({ config, places }) {
    for (const vhost of config.vhosts) {
      const isListenedOn = (address: VhostAddress): boolean => places.home(vhost, address) !== undefined;
      // Of a name's several records, one is enough.
      const unserved = vhost.addresses.find(
        (own) =>
          !isListenedOn(own) &&
          !vhost.addresses.some(
            (other) => other.written === own.written && other.port === own.port && isListenedOn(other),
          ),
      );
      if (!unserved) continue;
      yield {
        at: vhost.at,
        message: `Nothing listens on ${formatAddress(unserved)}`,
        fix: fixNotListening(config, vhost, unserved),
      };
    }
  },
};

const CAUSES_OF_LOSS =
  /^(main-address|behind-default|port-steals|address-shared|not-listening|\w+-shadowed)$/;

/** For a vhost that is lost in some way that no other check has named. */
export const unreachable: Check = {
  code: "unreachable",
  severity: "warning",
  *find(reach, earlier) {
    const named = new Set(earlier.filter(({ code }) => CAUSES_OF_LOSS.test(code)).map(({ at }) => at));
    for (const vhost of reach.config.vhosts) {
      const homes = reach.places.homes(vhost);
      const hidden = homes.find(({ server }) => vhost.kind === "name-based" && server.order < vhost.order);
      if (!hidden && reach.example(vhost)) continue;
      const home = hidden ?? homes[0];
      const lines = [vhost.at, ...vhost.lines.values(), home?.server.lines.get("Port")];
      if (lines.some((line) => line && named.has(line))) continue;
      const example = home && byName(home, vhost.name);
      yield {
        at: vhost.at,
        message: example
          ? `${vhost.name} cannot be reached at its own address: its name goes to ${mention(ask(example).server)}`
          : `No request can reach ${vhost.name}`,
        fix: "Move it above the vhost that takes its requests, or give it an address of its own",
        example,
      };
    }
  },
};

export const crossAddress: Check = {
  code: "cross-address",
  severity: "note",
  *find(reach) {
    if (!reach.config.crossAddressHosts) return;
    for (const vhost of reach.config.vhosts) {
      const example = vhost.kind === "ip-based" && reach.crossing(vhost);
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
