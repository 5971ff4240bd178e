import { parseSubnet } from "../../base/address.ts";
import type { Server } from "../../config/model/config.ts";
import { covers } from "../../config/model/remote-ip.ts";
import { formatPosition } from "../../config/problem.ts";
import type { Request } from "../../http/request.ts";
import { clientOfRequest } from "../../site/remote-ip.ts";
import { Client } from "../../site/request/client.ts";
import type { Arrival } from "../../vhost/match.ts";
import { proxyProtocolTable } from "../../vhost/proxy-protocol.ts";
import { lineOf } from "../words/servers.ts";
import type { Step } from "../words/step.ts";

export interface Identified {
  readonly client: Client;
  readonly steps: readonly Step[];
}

/** Identifies the client of a connection. If a PROXY header is required, it is assumed to report the address `from`. */
export function identifyConnection({ config, local, server }: Arrival, from: string): Identified {
  const peer = new Client({ remoteAddress: from, localAddress: local.address }, true, local.port);
  const decider = proxyProtocolTable(config).demandedBy(local, server, parseSubnet(from));
  if (!decider) return { client: peer, steps: [] };
  const outcome =
    `a connection here must begin with a PROXY header (${formatPosition(lineOf(decider, "RemoteIPProxyProtocol"))}), ` +
    `or it is closed; if that names ${from} as the client:`;
  return { client: peer.reportedBy("PROXY", from, 0), steps: [{ step: "proxy_protocol", outcome }] };
}

/** Identifies the client of one request, following its server's `RemoteIPHeader`. */
export function identifyRequest(request: Request, server: Server, peer: Client): Identified {
  const { settings } = server;
  const name = settings.remoteIpHeader;
  if (name === undefined) return { client: peer, steps: [] };
  const isSent = request.field(name) !== undefined;
  const client = clientOfRequest(request, server, peer);
  const isListed =
    settings.proxies.length === 0 || settings.proxies.some((proxy) => covers(proxy, peer.subnet));
  const why = (): string => {
    if (client !== peer) return `the proxy ${peer.address} reports that in ${name}`;
    if (peer.source === "PROXY") return `the PROXY header outranks ${name}`;
    if (!isSent) return `the request has no ${name} header`;
    if (!isListed) return `it is not a listed proxy, so ${name} is ignored`;
    return `${name} does not end in an address that it may report (a private one needs RemoteIPInternalProxy)`;
  };
  return { client, steps: [{ step: "remote_ip", outcome: `the client is ${client.address}: ${why()}` }] };
}
