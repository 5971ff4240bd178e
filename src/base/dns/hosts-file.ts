import { canonicalAddress } from "../address.ts";
import { obtain, setFirst } from "../collections.ts";
import type { Resolver } from "./resolver.ts";

/** Returns a resolver that knows the names in one hosts file, and no others. */
export function hostsResolver(text: string, hostname: string): Resolver {
  const addresses = new Map<string, Set<string>>();
  const names = new Map<string, string[]>();
  for (const line of text.split("\n")) {
    const [first = "", ...rest] = line.replace(/#.*/, "").trim().split(/\s+/);
    const address = canonicalAddress(first);
    if (!address || rest.length === 0) continue;
    setFirst(names, address, rest);
    for (const name of rest) obtain(addresses, name.toLowerCase(), () => new Set()).add(address);
  }
  return {
    hostname,
    addresses: async (name) => [...(addresses.get(name.toLowerCase()) ?? [])],
    names: async (address) => names.get(address) ?? [],
  };
}
