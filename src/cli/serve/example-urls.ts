// Finds what to print for each server at start-up: a URL that reaches it from this machine, or else a curl command.
import { networkInterfaces } from "node:os";
import { addressInHost, asHost, canonicalAddress, isLoopback, parseSubnet } from "../../base/address.ts";
import { hostsResolver } from "../../base/dns/hosts-file.ts";
import { readOrNothing } from "../../base/files.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { covers } from "../../config/settle/listens.ts";
import { curlCommand, type Probe, reaches } from "../../inspect/probes/probe.ts";
import { Reach } from "../../inspect/reach/reach.ts";
import { arriveAt } from "../../tls/selection.ts";
import { DEFAULT_PORTS, formatOrigin } from "../../vhost/origin.ts";
import { proxyProtocolTable } from "../../vhost/proxy-protocol.ts";

export interface ExampleUrl {
  readonly server: Server;
  readonly url: string | undefined;
  readonly command: string;
}

/** Resolves a name without DNS, which must not hold up a start. Browsers and curl take `*.localhost` for loopback. */
async function addressesOf(name: string): Promise<string[]> {
  if (/(^|\.)localhost$/i.test(name)) return ["::1", "127.0.0.1"];
  const literal = addressInHost(name);
  return literal ? [literal] : hostsResolver(readOrNothing("/etc/hosts"), "").addresses(name);
}

function isLocalAddress(address: string): boolean {
  if (isLoopback(address)) return true;
  try {
    return Object.values(networkInterfaces()).some((list) =>
      list?.some((each) => canonicalAddress(each.address) === address),
    );
  } catch {
    // A sandbox may forbid listing the machine's addresses.
    return false;
  }
}

/** Returns the port that clients use, if `Port` names one that has no socket, as behind a port mapping. */
function mappedPort({ main, listens }: Config): number | undefined {
  return main.lines.has("Port") && !listens.some(({ port }) => port === main.port) ? main.port : undefined;
}

/** Returns the URL with this name, if every local address of the name leads to the server. */
async function workingUrl(
  name: string,
  { arrival: { config, local, isTls } }: Probe,
  server: Server,
): Promise<string | undefined> {
  const { port } = local;
  const scheme = isTls ? "https" : "http";
  const urlPort = (!isTls && mappedPort(config)) || port;
  // Behind a port mapping, clients cannot choose the local address, so an IP address is no use as a name.
  if (urlPort !== port && addressInHost(name)) return undefined;
  const host = { name, port: urlPort === DEFAULT_PORTS[scheme] ? undefined : urlPort };
  const arrivals = (await addressesOf(name))
    .filter(
      (address) =>
        isLocalAddress(address) &&
        config.listens.some((each) => each.port === port && covers(each.address, address)),
    )
    .map((address) => arriveAt(config, { address, port }));
  const works = arrivals.every(
    (arrival) =>
      arrival.isTls === isTls &&
      !proxyProtocolTable(config).demandedBy(
        arrival.local,
        arrival.server,
        parseSubnet(arrival.local.address),
      ) &&
      reaches({ arrival, host, path: "/" }, server),
  );
  return arrivals.length > 0 && works ? `${formatOrigin({ scheme, name, port: urlPort })}/` : undefined;
}

/** Returns an example for each server, except those that no request reaches. */
export async function exampleUrls(config: Config, servers: readonly Server[]): Promise<ExampleUrl[]> {
  const reach = new Reach(config);
  const examples: ExampleUrl[] = [];
  for (const server of servers) {
    const probe = reach.example(server);
    if (!probe) continue;
    const aliases = server.serverAliases.filter((alias) => !/[*?]/.test(alias));
    let url: string | undefined;
    for (const name of [server.name, ...aliases.slice(0, 4), asHost(probe.arrival.local.address)])
      url ??= await workingUrl(name, probe, server);
    examples.push({ server, url, command: curlCommand(probe) });
  }
  return examples;
}
