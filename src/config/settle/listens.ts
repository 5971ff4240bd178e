import { addressKey, type Endpoint } from "../../base/address.ts";
import { setFirst } from "../../base/collections.ts";
import { ANY_ADDRESS, type Listen } from "../model/config.ts";

/** Returns whether a socket bound to `bound` receives the connections for `address`. A settled `::` is spelt `*`. */
export function covers(bound: string, address: string): boolean {
  if (bound === address || bound === ANY_ADDRESS) return true;
  return bound === "0.0.0.0" && address !== ANY_ADDRESS && !address.includes(":");
}

export function isListenedOn(listens: readonly Listen[], { address, port }: Endpoint): boolean {
  return listens.some((listen) => listen.port === port && covers(listen.address, address));
}

export function isWildcardAddress(address: string): boolean {
  return address === ANY_ADDRESS || address === "::" || address === "0.0.0.0";
}

export function listenKey({ address, port }: Pick<Listen, "address" | "port">): string {
  return addressKey(address, port);
}

/** Returns whether two different sockets cannot be bound at the same time. */
export function clashes(one: Listen, other: Listen): boolean {
  if (one.port !== other.port || one.address === other.address) return false;
  return covers(one.address, other.address) || covers(other.address, one.address);
}

/** Drops each `Listen` that another covers, since the two could not both be bound. */
export function distinctListens(listens: readonly Listen[]): Listen[] {
  const byKey = new Map<string, Listen>();
  for (const listen of listens) {
    // Node's `::` socket takes IPv4 too.
    const spelt = listen.address === "::" ? { ...listen, address: ANY_ADDRESS } : listen;
    setFirst(byKey, listenKey(spelt), spelt);
  }
  return [...byKey.values()].filter(({ address, port }) =>
    [ANY_ADDRESS, "0.0.0.0"].every(
      (wide) => wide === address || !covers(wide, address) || !byKey.has(addressKey(wide, port)),
    ),
  );
}
