import { addressKey, formatEndpoint } from "../base/address.ts";
import { obtain } from "../base/collections.ts";
import { ANY_ADDRESS, ANY_PORT, isMagic } from "../config/model/config.ts";
import { covers, isWildcardAddress } from "../config/settle/listens.ts";
import type { Places } from "../diagnose/places.ts";
import type { Arrival } from "../vhost/match.ts";
import { matcherFor } from "../vhost/matcher.ts";

/** An address and port that is listened on, or all those of a `Listen` that no vhost names. */
export interface LocalAddress {
  readonly label: string;
  readonly arrival: Arrival;
  readonly isRest: boolean;
}

/**
 * By port. `Places` leaves out a place that is like another, which does for a search. Here each is listed,
 * or "any other address" would be untrue of it.
 */
export function localAddresses({ config, all, otherAddress }: Places): LocalAddress[] {
  const named = new Map<number, Set<string>>();
  for (const { address, port } of config.vhosts.flatMap(({ addresses }) => addresses))
    if (!isMagic(address)) obtain(named, port, () => new Set()).add(address);
  const known = new Map(all.map((each) => [addressKey(each.local.address, each.local.port), each]));

  return config.listens
    .toSorted((a, b) => a.port - b.port)
    .flatMap(({ address: bound, port }) => {
      const rest = known.get(addressKey(otherAddress, port));
      const at = (address: string): LocalAddress => ({
        label: formatEndpoint({ address, port }),
        arrival:
          known.get(addressKey(address, port)) ??
          matcherFor(config).arrive({ address, port }, rest?.isTls ?? false),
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
