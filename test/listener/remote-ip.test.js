import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { requestText } from "../support/client.js";
import { version2, version2From } from "../support/proxy-header.js";
import { configure, load, vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";

const FILE = { f: "file" };
const V1 = "PROXY TCP4 192.0.2.7 127.0.0.1 4321 80\r\n";
const ONLY_ONE_CLIENT = "<Location />\norder allow,deny\nallow from 192.0.2.7\n</Location>\n";

describe("RemoteIPHeader", () => {
  const INTERNAL = "RemoteIPInternalProxy 10.1 two.test";
  const TRUSTED = "RemoteIPTrustedProxy 10.1 198.51.100.0/24";
  const MIXED = "RemoteIPInternalProxy 10.1\nRemoteIPTrustedProxy 198.51.100.0/24";

  // The log has the client, what is left of the header, and the trusted proxies.
  test.each([
    [INTERNAL, "10.1.0.1", "192.0.2.7", "192.0.2.7|-|-"],
    [INTERNAL, "127.0.0.2", "10.9.9.9", "10.9.9.9|-|-"],
    [INTERNAL, "10.2.0.1", "192.0.2.7", "10.2.0.1|192.0.2.7|-"],
    [INTERNAL, "10.1.0.1", "1.1.1.1, 192.0.2.7 ,10.1.0.2", "192.0.2.7|1.1.1.1|-"],
    [INTERNAL, "10.1.0.1", "2001:DB8:0::7", "2001:db8::7|-|-"],
    [INTERNAL, "::ffff:10.1.0.1", "::ffff:192.0.2.7", "192.0.2.7|-|-"],
    [INTERNAL, "10.1.0.1", "192.0.2.7, two.test", "10.1.0.1|192.0.2.7, two.test|-"],
    [INTERNAL, "10.1.0.1", "192.0.2.7,", "10.1.0.1|192.0.2.7,|-"],
    [INTERNAL, "10.1.0.1", "fe80::1%eth0", "10.1.0.1|fe80::1%eth0|-"],
    [TRUSTED, "10.1.0.1", "192.0.2.7, 198.51.100.1", "192.0.2.7|-|10.1.0.1, 198.51.100.1"],
    [TRUSTED, "10.1.0.1", "127.0.0.1", "10.1.0.1|127.0.0.1|-"],
    [TRUSTED, "10.1.0.1", "::1", "10.1.0.1|::1|-"],
    [MIXED, "10.1.0.1", "10.1.0.2, 198.51.100.1", "198.51.100.1|10.1.0.2|-"],
    ["", "203.0.113.1", "127.0.0.1, 192.0.2.7", "192.0.2.7|127.0.0.1|203.0.113.1"],
  ])("with %j, %s may report %j so far: %s", async (proxies, from, header, logged) => {
    const lines = `RemoteIPHeader X-For\nRemoteIPProxiesHeader X-By\nCustomLog log "%h|%{X-For}i|%{X-By}i"`;
    const server = await serveSite(`${lines}\n${proxies}`, FILE);
    await server.get("/f", { from, "x-for": header });
    expect(server.log("log")).toBe(`${logged}\n`);
  });

  test("each request on a proxy's connection meets the rules as its own client", async () => {
    const server = await serveSite(`RemoteIPHeader X-For\n${INTERNAL}\n${ONLY_ONE_CLIENT}`, FILE);
    const proxy = await server.connect(undefined, "10.1.0.1");
    const statuses = [];
    for (const headers of [
      { "x-for": "192.0.2.7" },
      { "x-for": "192.0.2.8" },
      {},
      { "x-for": "192.0.2.7" },
    ]) {
      statuses.push((await proxy.get("/f", headers)).status);
    }
    expect(statuses).toEqual([200, 403, 403, 200]);
  });

  test("a vhost's proxies come before the main server's, and a list is read as it was saved", async () => {
    const files = { list: "\ufeff# ours\r\n10.1 10.2.0.0/16 # two\r\n\r\ntwo.test\r\n" };
    const text = `${vhost("127.0.0.2", "RemoteIPTrustedProxy ::1")}RemoteIPInternalProxyList list`;
    const { proxies } = (await configure(text, { files })).config.vhosts[0].settings;
    expect(proxies.map(({ written, isInternal }) => `${written} ${isInternal}`)).toEqual([
      "::1 false",
      "10.1 true",
      "10.2.0.0/16 true",
      "two.test true",
    ]);
  });

  test.each([
    ["RemoteIPHeader X:", "is not a header's name"],
    ["RemoteIPInternalProxy all", "is not an address, a network or a host name"],
    ["RemoteIPTrustedProxy 10.0.0.300", "is not an address or a network"],
    ["RemoteIPTrustedProxy nowhere.test", "does not resolve"],
    ["RemoteIPTrustedProxyList missing", "Cannot read"],
    ["RemoteIPTrustedProxyList empty", "lists no proxy"],
    ["RemoteIPTrustedProxyList bad", "bad:2: "],
  ])("%s is an error", async (line, message) => {
    const { errors } = await load(line, { files: { empty: "# none\n", bad: "10.1\n10.0.0.0/40\n" } });
    expect(errors).toEqual([expect.stringContaining(message)]);
  });
});

describe("RemoteIPProxyProtocol", () => {
  const ON = "RemoteIPProxyProtocol On\nCustomLog log %h\n";

  test.each([
    [V1, "192.0.2.7", 200],
    [version2From([192, 0, 2, 7], 1, [4, 0, 1, 0]), "192.0.2.7", 200],
    ["PROXY TCP6 2001:db8:0::7 ::1 1 80\r\n", "2001:db8::7", 403],
    [version2(0x20, 0), "127.0.0.1", 403],
  ])("%j makes the client %s, sent with the request or byte by byte", async (header, address, status) => {
    const server = await serveSite(`${ON}${ONLY_ONE_CLIENT}RemoteIPHeader X-For`, FILE);
    const request = requestText("/f", { "x-for": "192.0.2.7" });
    for (const pieces of [[header + request], [...header, request]]) {
      const client = await server.connect();
      for (const piece of pieces) await client.send(piece).then(() => delay(1));
      expect([(await client.answer()).status, (await client.get("/f")).status]).toEqual([status, status]);
    }
    expect(server.log("log")).toBe(`${address}\n`.repeat(4));
  });

  test("a client that sends all at once and half-closes gets its response", async () => {
    const client = await (await serveSite(ON, FILE)).connect();
    client.socket.end(V1 + requestText("/f"));
    expect([(await client.answer()).body, await client.closes()]).toEqual(["file", true]);
  });

  test("a missing header closes the connection, with one line in the log", async () => {
    const server = await serveSite(ON, FILE);
    expect(await server.get("/f")).toMatchObject({ status: 0, body: "" });
    expect(server.log()).toMatch(/^.*did not begin with a PROXY header.*httpd\.conf:2.*\n$/);
  });

  test("a header has a deadline, and a connection that sends nothing is not logged", async () => {
    const server = await serveSite(`${ON}Timeout 1`, FILE);
    const [slow, silent, check] = [await server.connect(), await server.connect(), await server.connect()];
    check.socket.end();
    await slow.send("PROXY ");
    expect([await slow.closes(), await silent.closes(), await check.closes()]).toEqual([true, true, true]);
    expect(server.log()).toMatch(/^.*did not arrive in time.*\n$/);
  });

  test("a connection that waits for its header counts toward MaxClients", async () => {
    const server = await serveSite(`${ON}MaxClients 1`, FILE);
    const waiting = await server.connect();
    expect([await server.status("/f", { preface: V1 }), await waiting.closes()]).toEqual([200, true]);
  });

  test("a retiring worker is not taken for empty as the header arrives", async () => {
    const server = await serveSite(ON, FILE);
    const client = await server.connect();
    let hasRetired = false;
    void server.service.retire().then(() => {
      hasRetired = true;
    });
    await client.send(V1);
    expect([(await client.get("/f")).status, hasRetired]).toEqual([200, false]);
  });

  test("an exception connects directly, and cannot name a client", async () => {
    const server = await serveSite(`${ON}RemoteIPProxyProtocolExceptions 10.1`, FILE);
    expect(await server.status("/f", { from: "10.1.0.1" })).toBe(200);
    expect(await server.status("/f", { from: "10.1.0.1", preface: V1 })).toBe(400);
  });

  test("a vhost's line holds for every vhost on its address and port, and for no other", async () => {
    const vhosts = [
      vhost("*:81", "ServerName a.test"),
      vhost("*:81", "ServerName b.test", "RemoteIPProxyProtocol On"),
      vhost("127.0.0.2:81", "RemoteIPProxyProtocol Off"),
    ];
    const server = await serveSite(`VhostRules 2.4\n${vhosts.join("")}`, FILE);
    expect(await server.status("/f", { to: "127.0.0.1:81", host: "a.test", preface: V1 })).toBe(200);
    expect(await server.status("/f", { to: "127.0.0.1:81", host: "a.test" })).toBe(0);
    expect(await server.status("/f", { to: "127.0.0.1:80" })).toBe(200);
    expect(await server.status("/f", { to: "127.0.0.2:81" })).toBe(200);
  });
});
