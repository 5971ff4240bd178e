import { Duplex } from "node:stream";
import { connect } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readGreeting } from "../../src/tls/client-hello.ts";
import { check, mutated, oneOf } from "../support/property.js";

/** What OpenSSL sends first. */
function realHello(options) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (chunk) => resolve(chunk.toString("latin1")) });
    connect({ socket, ...options });
  });
}

const CLIENTS = [
  { servername: "a.test" },
  { servername: `${"long.".repeat(45)}test`, ALPNProtocols: ["h2", "http/1.1"] },
  { servername: "B.Test", maxVersion: "TLSv1.2" },
  {},
];
const hellos = oneOf(
  ...(await Promise.all(
    CLIENTS.map(async (client) => ({ sni: client.servername, bytes: await realHello(client) })),
  )),
);

/** The same message in several records. */
function inRecords(bytes, cuts) {
  const message = bytes.slice(5);
  const ends = [...new Set([...cuts.map((cut) => 1 + (cut % message.length)), message.length])].sort(
    (a, b) => a - b,
  );
  return ends
    .map((end, index) => message.slice(ends[index - 1] ?? 0, end))
    .map((part) => bytes.slice(0, 3) + String.fromCharCode(part.length >> 8, part.length & 255) + part)
    .join("");
}

test("the name is found however the message is split into records, and no sooner than it is whole", () => {
  check(
    fc.property(hellos, fc.array(fc.nat(), { maxLength: 20 }), fc.nat(), ({ sni, bytes }, cuts, stop) => {
      const whole = inRecords(bytes, cuts);
      expect(readGreeting(whole)).toEqual({ kind: "hello", sni });
      expect(readGreeting(`${whole}\x14\x03\x03`)).toEqual({ kind: "hello", sni });
      const length = 1 + (stop % (whole.length - 1));
      const { kind, needs } = readGreeting(whole.slice(0, length));
      expect([kind, needs > length, needs <= whole.length]).toEqual(["incomplete", true, true]);
    }),
  );
});

test("damaged bytes never make it wait for more than a bound, or give a name that is not printable", () => {
  check(
    fc.property(mutated(hellos.map(({ bytes }) => bytes)), (bytes) => {
      const { kind, needs, sni = "none" } = readGreeting(bytes);
      if (kind === "incomplete") expect(needs > bytes.length && needs < 33_000).toBe(true);
      expect(sni).toMatch(/^[!-~]{1,255}$/);
    }),
    3000,
  );
});

test.each([
  ["GET / HTTP/1.1\r\n", "not TLS"],
  ["\x16\x03\x01\xff\xff", "malformed"],
  ["\x16\x03\x01\x00\x00".repeat(100), "malformed"],
  ["\x16\x03\x01\x00\x04\x02\x00\x00\x00", "malformed"],
])("%j is %s", (bytes, kind) => {
  expect(readGreeting(bytes).kind).toBe(kind);
});
