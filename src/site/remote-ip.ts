// `RemoteIPHeader`: the client's address, as the proxies in front report it.

import { canonicalAddress, contains, parseSubnet, type Subnet } from "../base/address.ts";
import type { Server } from "../config/model/config.ts";
import { covers } from "../config/model/remote-ip.ts";
import type { Request } from "../http/request.ts";
import { PatternTimeout } from "../lang/pattern/pattern.ts";
import { changeRequestHeader } from "./headers/environment.ts";
import type { Client } from "./request/client.ts";
import { RequestContext } from "./request/context.ts";
import { ValueTooLong } from "./request/interruptions.ts";
import { scopeOf } from "./request/scope.ts";

const subnets = (...networks: string[]): Subnet[] =>
  networks.flatMap((network) => parseSubnet(network) ?? []);

const PRIVATE_IPV4 = subnets(
  "10.0.0.0/8",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "169.254.0.0/16",
  "127.0.0.0/8",
);
const PUBLIC_IPV6 = subnets("2000::/3");

function isPublic({ subnet }: Client): boolean {
  if (!subnet) return false;
  const isIn = (network: Subnet): boolean => contains(network, subnet);
  return subnet.family === 4 ? !PRIVATE_IPV4.some(isIn) : PUBLIC_IPV6.some(isIn);
}

/** Applies `RequestHeader … early` to the address header first, so that a site can remove what a client could have forged. */
function applyEarlyLines(name: string, request: Request, server: Server, peer: Client): void {
  const { requestHeaders } = server.lookupDefaults;
  if (!requestHeaders.some((action) => action.isEarly && action.name.toLowerCase() === name)) return;
  const scope = scopeOf(new RequestContext(request, server, peer));
  try {
    for (const action of requestHeaders) if (action.isEarly) changeRequestHeader(scope, action);
    request.replaceField(name, scope.inputs.header(name));
  } catch (error) {
    if (!(error instanceof PatternTimeout || error instanceof ValueTooLong)) throw error;
    request.replaceField(name, undefined);
  }
}

/**
 * Returns the client that a request is from. Each proxy appends its own peer to the header, so the header is read from
 * the right for as long as each address is a trusted proxy's. The entries that were not used stay in the header.
 */
export function clientOfRequest(request: Request, server: Server, peer: Client): Client {
  const { remoteIpHeader, remoteIpProxiesHeader, proxies } = server.settings;
  if (remoteIpHeader === undefined) return peer;
  applyEarlyLines(remoteIpHeader, request, server, peer);
  if (peer.source === "PROXY") return peer;
  const entries = request.field(remoteIpHeader)?.split(",") ?? [];
  const trusted: string[] = [];
  let client = peer;
  let isInternal = proxies.length > 0;
  for (let entry = entries.at(-1); entry !== undefined; entry = entries.at(-1)) {
    const { subnet } = client;
    const proxy = proxies.find((each) => covers(each, subnet));
    if (!proxy && proxies.length > 0) break;
    // A proxy beyond a public one does not count as internal, whatever its address.
    isInternal &&= proxy?.isInternal === true;
    const address = canonicalAddress(entry.replace(/^ +| +$/g, ""));
    const reported = address && !entry.includes("%") && peer.reportedBy("header", address, 0);
    if (!reported || !(isInternal || isPublic(reported))) break;
    if (!isInternal) trusted.push(client.address);
    client = reported;
    entries.pop();
  }
  if (client === peer) return peer;
  request.replaceField(remoteIpHeader, entries.length > 0 ? entries.join(",").trimEnd() : undefined);
  if (remoteIpProxiesHeader && trusted.length > 0)
    request.replaceField(remoteIpProxiesHeader, trusted.join(", "));
  return client;
}
