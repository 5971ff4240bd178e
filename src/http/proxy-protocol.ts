// The header with which a proxy such as HAProxy begins a connection, in its text and binary versions.
import { isIPv4, isIPv6 } from "node:net";
import { canonicalAddress, type Endpoint } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";

export interface ProxyHeader {
  /** The header's length in bytes. */
  readonly length: number;
  /** The client's address. There is none in the proxy's own health checks, or for a client that has no IP address. */
  readonly client: Endpoint | undefined;
}

/** A bad PROXY header. The message is fixed text, never the peer's, so it is safe to log. */
export class ProxyHeaderError extends Error {}

const V1_SIGNATURE = "PROXY ";
const V1_MAX_LENGTH = 107;
const V1_LINE = /^PROXY TCP([46]) ([\da-fA-F:.]+) ([\da-fA-F:.]+) (0|[1-9]\d{0,4}) (0|[1-9]\d{0,4})\r\n$/;
const V1_UNKNOWN = /^PROXY UNKNOWN(?: [^\r]*)?\r\n$/;

const V2_SIGNATURE = "\r\n\r\n\0\r\nQUIT\n";
const V2_FIXED = 16;
/** The protocol allows 64 KiB, but real proxies add a few hundred bytes at most. */
export const MAX_PROXY_HEADER_LENGTH = 4096;
const LOCAL = 0x20;
const PROXY = 0x21;
/** An address's length, by the byte that names the family and the transport: TCP over IPv4, and over IPv6. */
const ADDRESS_BYTES: Readonly<Record<number, number>> = { 17: 4, 33: 16 };
/** The values of that byte which carry no TCP client: unspecified, UDP, and Unix sockets. */
const OTHER_FAMILIES = [0x00, 0x12, 0x22, 0x31, 0x32];

/** Reads the header at the start of a connection's bytes. Returns undefined until enough of them have come. */
export function readProxyHeader(bytes: Bytes): ProxyHeader | undefined {
  if (bytes.startsWith(V1_SIGNATURE)) return readVersion1(bytes);
  if (bytes.startsWith(V2_SIGNATURE)) return readVersion2(bytes);
  if (V1_SIGNATURE.startsWith(bytes) || V2_SIGNATURE.startsWith(bytes)) return undefined;
  throw new ProxyHeaderError("it did not begin with a PROXY header");
}

function malformed(): ProxyHeaderError {
  return new ProxyHeaderError("its PROXY header is malformed");
}

function tooLong(): ProxyHeaderError {
  return new ProxyHeaderError("its PROXY header is too long");
}

function readVersion1(bytes: Bytes): ProxyHeader | undefined {
  const length = bytes.slice(0, V1_MAX_LENGTH).indexOf("\n") + 1;
  if (length === 0) {
    if (bytes.length >= V1_MAX_LENGTH) throw tooLong();
    return undefined;
  }
  const line = bytes.slice(0, length);
  if (V1_UNKNOWN.test(line)) return { length, client: undefined };
  const [, family, source = "", destination = "", sourcePort, destinationPort] = V1_LINE.exec(line) ?? [];
  const isOfFamily = family === "4" ? isIPv4 : isIPv6;
  const address = isOfFamily(source) && isOfFamily(destination) ? canonicalAddress(source) : undefined;
  const port = Number(sourcePort);
  if (!address || port > 0xffff || Number(destinationPort) > 0xffff) throw malformed();
  return { length, client: { address, port } };
}

function readVersion2(bytes: Bytes): ProxyHeader | undefined {
  if (bytes.length < V2_FIXED) return undefined;
  const command = bytes.charCodeAt(12);
  const family = bytes.charCodeAt(13);
  const length = V2_FIXED + uint16(bytes, 14);
  if (command !== LOCAL && command !== PROXY) throw malformed();
  if (length > MAX_PROXY_HEADER_LENGTH) throw tooLong();
  if (bytes.length < length) return undefined;
  if (command === LOCAL || OTHER_FAMILIES.includes(family)) return { length, client: undefined };

  // Two addresses and two ports follow, and then extensions, which are ignored.
  const size = ADDRESS_BYTES[family];
  if (size === undefined || length < V2_FIXED + 2 * size + 4) throw malformed();
  const address = formatAddress(bytes.slice(V2_FIXED, V2_FIXED + size));
  return { length, client: { address, port: uint16(bytes, V2_FIXED + 2 * size) } };
}

function uint16(bytes: Bytes, at: number): number {
  return (bytes.charCodeAt(at) << 8) | bytes.charCodeAt(at + 1);
}

function formatAddress(bytes: Bytes): string {
  if (bytes.length === 4) return Array.from(bytes, (byte) => byte.charCodeAt(0)).join(".");
  const groups = Array.from({ length: 8 }, (_, group) => uint16(bytes, 2 * group).toString(16)).join(":");
  return canonicalAddress(groups) ?? groups;
}
