import { isIPv4, isIPv6 } from "node:net";
import { Address4, Address6 } from "ip-address";

/** One end of a TCP connection. */
export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** A connection's addresses. On a socket, each costs a system call when first read, and is gone after a reset. */
export interface Ends {
  readonly localAddress?: string | undefined;
  readonly remoteAddress?: string | undefined;
  readonly remotePort?: number | undefined;
  readonly destroyed?: boolean;
}

/** A range of addresses, as numbers so that the test for each request is two comparisons. */
export interface Subnet {
  readonly family: 4 | 6;
  readonly first: bigint;
  readonly last: bigint;
}

const MAPPED = "::ffff:";

/** Returns the IPv4 address inside `::ffff:a.b.c.d`, which is how a dual-stack socket reports one. */
export function unmapped(address: string): string {
  return address.startsWith(MAPPED) && address.includes(".") ? address.slice(MAPPED.length) : address;
}

/** Returns the one spelling of an IP address, so that equal addresses are equal strings. Other text gives undefined. */
export function canonicalAddress(text: string): string | undefined {
  if (isIPv4(text)) return text;
  // The first calls of `isIPv6` take milliseconds, so text with fewer than two colons is turned away before it.
  if (text.indexOf(":") === text.lastIndexOf(":")) return undefined;
  if (!isIPv6(text) || !Address6.isValid(text)) return undefined;
  const address = new Address6(text);
  return address.bigInt() >> 32n === 0xffffn ? address.to4().correctForm() : address.correctForm();
}

/** Returns the address that a URL's host spells, or undefined if the host is a name. */
export function addressInHost(host: string): string | undefined {
  if (!host.startsWith("[")) return isIPv4(host) ? host : undefined;
  const inner = host.slice(1, -1);
  return host.endsWith("]") && inner.includes(":") ? canonicalAddress(inner) : undefined;
}

/** Returns whether a canonical address is this machine's own: `::1`, or any in `127.0.0.0/8`. */
export function isLoopback(address: string): boolean {
  return /^(127\.[\d.]+|::1)$/.test(address);
}

/** Writes an address as it stands in a URL, with IPv6 in brackets. */
export function asHost(address: string): string {
  return address.includes(":") ? `[${address}]` : address;
}

/** Returns the key for a map by address and port. */
export function addressKey(address: string, port: number): string {
  return `${address} ${port}`;
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return `${asHost(address)}:${port}`;
}

/** Returns the form in which host names are compared: lower case, with no trailing dot, and IPv6 in canonical form. */
export function comparableHost(host: string): string {
  if (host.startsWith("[")) {
    const address = addressInHost(host);
    if (address) return asHost(address);
  }
  return (host.endsWith(".") ? host.slice(0, -1) : host).toLowerCase();
}

/** Reads an address, or one with a prefix length. */
export function parseSubnet(text: string): Subnet | undefined {
  // A plain IPv4 address, as most clients have, is read here: the library would cost more than the rest of the
  // request.
  if (isIPv4(text)) {
    const value = BigInt(text.split(".").reduce((sum, octet) => sum * 256 + Number(octet), 0));
    return { family: 4, first: value, last: value };
  }
  const family = text.includes(":") ? 6 : 4;
  const Address = family === 6 ? Address6 : Address4;
  if (!Address.isValid(text)) return undefined;
  const subnet = new Address(text);
  const first = subnet.startAddress().bigInt();
  const last = subnet.endAddress().bigInt();
  const isMapped = first >> 32n === 0xffffn && last >> 32n === 0xffffn;
  return isMapped
    ? { family: 4, first: first & 0xffffffffn, last: last & 0xffffffffn }
    : { family, first, last };
}

export function contains(outer: Subnet, inner: Subnet): boolean {
  return outer.family === inner.family && outer.first <= inner.first && inner.last <= outer.last;
}

/** Rewrites a partial address (`10.1`) or a netmask as CIDR. Anything else is left for the parser to judge. */
function asCidr(word: string): string {
  const [address = "", mask, ...extra] = word.split("/");
  if (word.includes(":") || extra.length > 0) return word.replace(/^\[(.*)\]/, "$1");
  const octets = address.replace(/\.$/, "").split(".");
  const whole = octets.length < 4 ? [...octets, "0", "0", "0"].slice(0, 4) : octets;
  if (!mask?.includes(".")) return `${whole.join(".")}/${mask ?? octets.length * 8}`;
  const bits = parseSubnet(mask)?.first.toString(2).padStart(32, "0") ?? "?";
  return `${whole.join(".")}/${/^(1*)0*$/.exec(bits)?.[1]?.length}`;
}

/** Reads a network in any of the forms that Apache takes. */
export function parseNetwork(word: string): Subnet | undefined {
  return parseSubnet(asCidr(word));
}
