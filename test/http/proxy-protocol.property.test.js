import { isIP, SocketAddress } from "node:net";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_PROXY_HEADER_LENGTH, ProxyHeaderError, readProxyHeader } from "../../src/http/proxy-protocol.ts";
import { check, mutated, oneOf } from "../support/property.js";
import { V2_SIGNATURE, version2, version2From } from "../support/proxy-header.js";

function outcome(bytes) {
  try {
    return readProxyHeader(bytes);
  } catch (error) {
    if (error instanceof ProxyHeaderError) return error.message;
    throw error;
  }
}

const byteList = (minLength, maxLength = minLength) => fc.array(fc.nat(255), { minLength, maxLength });
const anyBytes = byteList(0, 200).map((codes) => String.fromCharCode(...codes));

/** The C library's spelling, which shares no code with the parser's. */
function spelt(address) {
  const family = address.includes(":") ? "ipv6" : "ipv4";
  return new SocketAddress({ address, family }).address.replace(/^::ffff:(?=.*\.)/, "");
}

const headers = fc
  .tuple(oneOf(1, 2), fc.oneof(byteList(4), byteList(16)), fc.nat(65535), byteList(0, 40))
  .map(([version, bytes, port, extensions]) => {
    const isIpv4 = bytes.length === 4;
    const address = isIpv4 ? bytes.join(".") : Buffer.from(bytes).toString("hex").match(/.{4}/g).join(":");
    const line = `PROXY TCP${isIpv4 ? 4 : 6} ${address} ${address} ${port} 65535\r\n`;
    return { text: version === 1 ? line : version2From(bytes, port, extensions), address, port };
  });

test("a header gives its client and its own length, whatever follows, and no sooner", () => {
  const property = fc.property(headers, anyBytes, ({ text, address, port }, rest) => {
    const { length, client } = readProxyHeader(text + rest);
    expect([length, spelt(client.address), client.port]).toEqual([text.length, spelt(address), port]);
    for (let cut = 0; cut < length; cut++) expect(readProxyHeader(text.slice(0, cut))).toBeUndefined();
  });
  check(property, 500);
});

test("on any bytes, more input never changes a verdict, and a client is always an address", () => {
  const bytes = fc.oneof(
    mutated(headers.map(({ text }) => text)),
    fc.tuple(oneOf("", "PROXY ", V2_SIGNATURE, `${V2_SIGNATURE}!`), anyBytes).map((parts) => parts.join("")),
  );
  const property = fc.property(bytes, fc.nat(120), (text, cut) => {
    const whole = outcome(text + "\0".repeat(MAX_PROXY_HEADER_LENGTH));
    expect(whole).toBeDefined();
    expect(outcome(text.slice(0, cut)) ?? whole).toEqual(whole);
    if (!whole.client) return;
    expect(isIP(whole.client.address)).not.toBe(0);
    expect(whole.client.port).toBeLessThan(65536);
  });
  check(property, 5000);
});

test.each([
  "PROXY UNKNOWN\r\n",
  "PROXY UNKNOWN ::1 ::1 1 2\r\n",
  version2(0x20, 0),
  version2(0x20, 0x11, Array(12).fill(9)),
  version2(0x21, 0x31, Array(216).fill(0)),
])("%j names no client", (text) => {
  expect(outcome(text)).toEqual({ length: text.length, client: undefined });
});

test.each([
  ["GET / HTTP/1.1\r\n", "did not begin"],
  ["\x16", "did not begin"],
  ["PROXY TCP4 1.2.3.4 1.2.3.4 1 2\n", "malformed"],
  ["PROXY TCP4 1.2.3.04 1.2.3.4 1 2\r\n", "malformed"],
  ["PROXY TCP4 ::1 ::1 1 2\r\n", "malformed"],
  ["PROXY TCP6 ::1 1.2.3.4 1 2\r\n", "malformed"],
  ["PROXY TCP4 1.2.3.4 1.2.3.4 65536 2\r\n", "malformed"],
  [`PROXY UNKNOWN ${"x".repeat(92)}\r\n`, "too long"],
  [version2(0x22, 0x11, Array(12).fill(1)), "malformed"],
  [version2(0x21, 0x41, Array(12).fill(1)), "malformed"],
  [version2(0x21, 0x21, Array(12).fill(1)), "malformed"],
  [`${V2_SIGNATURE}\x21\x11\xff\xff`, "too long"],
])("%j is refused", (text, reason) => {
  expect(outcome(text)).toContain(reason);
});
