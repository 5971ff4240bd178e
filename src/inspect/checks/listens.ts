// Finds mistakes in which sockets are opened.

import { ANY_PORT, type Config, isMagic, type Server, type VhostAddress } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import { whereRead } from "../../config/problem.ts";
import { DEFAULT_PORTS, formatOrigin, selfOrigin } from "../../vhost/origin.ts";
import { formatAddress } from "../words/servers.ts";
import type { Check } from "./finding.ts";

function fixNotListening(config: Config, vhost: Server, { address, port }: VhostAddress): string {
  const { main, listens } = config;
  const socket = { address, port: port === ANY_PORT ? vhost.port : port };
  const listen = `Add "Listen ${isMagic(address) ? socket.port : formatAddress(socket)}", beside a Listen for each other port in use`;
  if (!dialectOf(config).takesPortSoFar) return `${listen}; or write a port that is listened on in this line`;
  const portLine = main.lines.get("Port");
  const [portAt, vhostAt] = [portLine && whereRead(portLine), whereRead(vhost.at)];
  if (portAt?.file === vhostAt.file && portAt.line > vhostAt.line && port !== main.port) {
    return `If it is meant for port ${main.port}, move the main Port line above it: an address takes the Port that stands so far`;
  }
  const isPortUnset = !portLine && port === main.port && !listens.some((each) => each.port === port);
  return isPortUnset ? `${listen}; or write "Port ${listens[0]?.port}" above the vhosts` : listen;
}

export const notListening: Check = {
  code: "not-listening",
  severity: "warning",
  *find({ config, places }) {
    for (const vhost of config.vhosts) {
      const isListenedOn = (address: VhostAddress): boolean => places.home(vhost, address) !== undefined;
      // If a name resolves to several addresses, it is enough that one is listened on.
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

export const listenPort: Check = {
  code: "listen-port",
  severity: "note",
  *find({ config: { main, listens }, places }) {
    const [arrival] = places.heldBy(main);
    if (!arrival || main.lines.has("Port") || !main.lookupDefaults.usesCanonicalName) return;
    const origin = selfOrigin(main, undefined, true, arrival.isTls);
    // With https on a plain socket there is a proxy in front, and its port is the one that counts.
    const isProxied = origin.scheme === "https" && !arrival.isTls;
    if (isProxied || listens.some(({ port }) => port === DEFAULT_PORTS[origin.scheme])) return;
    const { port } = arrival.local;
    yield {
      at: listens.find((listen) => listen.port === port)?.at ?? main.at,
      message: `Listen does not set Port, so redirects go to ${formatOrigin(origin)}/, on port ${origin.port}, where nothing listens`,
      fix: `Write "Port ${port}" above the vhosts; or "Port ${origin.port}", if clients come through a port mapping`,
    };
  },
};
