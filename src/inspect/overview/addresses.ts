import { formatEndpoint } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import { ANY_ADDRESS, ANY_PORT, isMagic } from "../../config/model/config.ts";
import { covers, isWildcardAddress } from "../../config/settle/listens.ts";
import { arriveAt } from "../../tls/selection.ts";
import type { Arrival } from "../../vhost/match.ts";
import type { Places } from "../probes/places.ts";

/** A local address is an address and port that is listened on, or all the addresses of a `Listen` that no vhost names. */
export interface LocalAddress {
  readonly label: string;
  readonly arrival: Arrival;
  readonly isRest: boolean;
}

/**
 * Lists the local addresses, sorted by port. Unlike `Places` it leaves none out, since "any other address" would
 * then be untrue.
 */
export function localAddresses({ config, otherAddress }: Places): LocalAddress[] {
  const named = new Map<number, Set<string>>();
  for (const { address, port } of config.vhosts.flatMap(({ addresses }) => addresses))
    if (!isMagic(address)) obtain(named, port, () => new Set()).add(address);

  return config.listens
    .toSorted((a, b) => a.port - b.port)
    .flatMap(({ address: bound, port }) => {
      const at = (address: string): LocalAddress => ({
        label: formatEndpoint({ address, port }),
        arrival: arriveAt(config, { address, port }),
        isRest: false,
      });
      if (!isWildcardAddress(bound)) return [at(bound)];
      const own = [...new Set([...(named.get(port) ?? []), ...(named.get(ANY_PORT) ?? [])])].filter(
        (address) => covers(bound, address),
      );
      const label = `any ${own.length > 0 ? "other " : ""}${bound === ANY_ADDRESS ? "" : "IPv4 "}address, port\u00a0${port}`;
      return [...own.map(at), { ...at(otherAddress), label, isRest: true }];
    });
}
