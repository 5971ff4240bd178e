// In Apache 2.4 vhosts are name-based wherever several have the same address and port.
import { addressKey } from "../../base/address.ts";
import { ANY_ADDRESS, ANY_PORT, DEFAULT_ADDRESS } from "../model/config.ts";
import type { IdentityRules, PlacedVhost } from "./identity.ts";
import { isWildcardAddress } from "./listens.ts";

export const apache24: IdentityRules = {
  needsMainAddresses: false,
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
