import { addressInHost } from "../address.ts";

const LOOPBACK: readonly string[] = ["127.0.0.1", "::1"];

/** Returns the addresses of a host that needs no lookup: an IP address, or `localhost` (RFC 6761). */
export function literalAddresses(host: string): readonly string[] | undefined {
  if (/(^|\.)localhost\.?$/i.test(host)) return LOOPBACK;
  const address = addressInHost(host);
  return address ? [address] : undefined;
}
