import { contains, type Subnet } from "../../base/address.ts";
import type { Position } from "../../base/position.ts";

/** Describes an address, a network or a host name in a `RemoteIP…` line. */
export interface Network {
  readonly written: string;
  readonly at: Position;
  /** For a host name, the subnets are filled in once it has been looked up. */
  readonly subnets: Subnet[];
}

export interface KnownProxy extends Network {
  /** An internal proxy may report a private address, and a trusted one may not. */
  readonly isInternal: boolean;
}

/** These settings say how a server learns the client's address from a proxy. */
export interface RemoteIpSettings {
  /** The two headers' names are in lower case. */
  readonly remoteIpHeader: string | undefined;
  readonly remoteIpProxiesHeader: string | undefined;
  /** If no proxy is listed, every peer is trusted. */
  readonly proxies: readonly KnownProxy[];
  readonly proxyProtocol: boolean;
  readonly proxyProtocolExceptions: readonly Network[];
}

export const REMOTE_IP_DEFAULTS: RemoteIpSettings = {
  remoteIpHeader: undefined,
  remoteIpProxiesHeader: undefined,
  proxies: [],
  proxyProtocol: false,
  proxyProtocolExceptions: [],
};

export function covers({ subnets }: Network, address: Subnet | undefined): boolean {
  return address !== undefined && subnets.some((subnet) => contains(subnet, address));
}
