import { lookup, lookupService } from "node:dns/promises";
import { hostname } from "node:os";
import { canonicalAddress } from "../address.ts";
import { errorCode } from "../errors.ts";

/** Looks up names and addresses. An empty list means that there is no record, and a rejection that the lookup failed. */
export interface Resolver {
  /** The machine's host name. */
  readonly hostname: string;
  /** Returns every address record of a name, in canonical form. */
  addresses(name: string): Promise<string[]>;
  /** Returns the names of an address, the official one first. */
  names(address: string): Promise<string[]>;
}

function noneIfUnknown(error: unknown): string[] {
  if (errorCode(error) === "ENOTFOUND") return [];
  throw error;
}

export function systemResolver(): Resolver {
  return {
    hostname: hostname(),
    addresses: (name) =>
      lookup(name, { all: true }).then(
        (records) => [...new Set(records.flatMap(({ address }) => canonicalAddress(address) ?? []))],
        noneIfUnknown,
      ),
    // `dns.reverse` would skip the hosts file.
    names: (address) => lookupService(address, 0).then((found) => [found.hostname], noneIfUnknown),
  };
}
