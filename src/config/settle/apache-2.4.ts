// In Apache 2.4 vhosts are name-based wherever several have the same address and port.
import { addressKey, asHost } from "../../base/address.ts";
import { lookUpAll } from "../../base/dns/batch.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import { ANY_ADDRESS, ANY_PORT, DEFAULT_ADDRESS } from "../model/config.ts";
import { type IdentityRules, type PlacedVhost, reverseName } from "./identity.ts";
import { isWildcardAddress } from "./listens.ts";

export const apache24: IdentityRules = {
  needsMainAddresses: false,
  machineName: qualifiedName,
  address: ({ host, port }, address, { mainPortAbove = ANY_PORT }) => ({
    written: host,
    address: isWildcardAddress(address) || address === DEFAULT_ADDRESS ? ANY_ADDRESS : address,
    port: port ?? (host === ANY_ADDRESS ? ANY_PORT : mainPortAbove),
  }),
  identifier(vhosts, main) {
    const sharing = sharingAnAddress(vhosts);
    return (vhost) => {
      const { own, addresses } = vhost;
      const isEverywhere = addresses.some(({ address }) => address === ANY_ADDRESS);
      const addressPort = addresses[0].port === ANY_PORT ? own.mainPortAbove : addresses[0].port;
      return {
        kind: sharing.has(vhost) ? "name-based" : isEverywhere ? "default" : "ip-based",
        port: own.port ?? addressPort ?? main.port,
        // A ServerName without a port takes the address's port out of redirects.
        urlPort: own.port ?? (own.name === undefined ? addressPort : undefined),
        defaultName: isEverywhere ? { name: main.name, nameSource: "main server" } : undefined,
      };
    };
  },
};

/**
 * Returns the machine's name: the reverse lookup of its address if that has a dot, or else its host name if that has
 * one, or else the address.
 */
async function qualifiedName(resolver: Resolver): Promise<string> {
  const { hostname } = resolver;
  const [address] = (await lookUpAll([hostname], (name) => resolver.addresses(name))).get(hostname) ?? [];
  if (!address) return "127.0.0.1";
  const names = await lookUpAll([address], (key) => resolver.names(key));
  const { name, nameSource } = reverseName(address, names.get(address));
  if (nameSource === "reverse lookup" && name.includes(".")) return name;
  return hostname.includes(".") ? hostname : asHost(address);
}

function sharingAnAddress(vhosts: readonly PlacedVhost[]): Set<PlacedVhost> {
  const firstWith = new Map<string, PlacedVhost>();
  const sharing = new Set<PlacedVhost>();
  for (const vhost of vhosts) {
    for (const { address, port } of vhost.addresses) {
      const key = addressKey(address, port);
      const first = firstWith.get(key);
      if (!first) firstWith.set(key, vhost);
      else if (first !== vhost) sharing.add(first).add(vhost);
    }
  }
  return sharing;
}
