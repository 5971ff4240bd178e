import { truncateSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { Http1Connection } from "../../src/listener/http1/connection.ts";
import { Site } from "../../src/site/site.ts";
import { requestText } from "../support/client.js";
import { HOSTS, vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";

const MIB = 2 ** 20;
const FILE = { f: "file" };

async function serveHuge(lines) {
  const server = await serveSite(lines, { ...FILE, huge: "" });
  truncateSync(`${server.root}/htdocs/huge`, 1024 * MIB);
  return server;
}

test.each([
  ["head", "GET /f HTTP/1.1\r\nX: "],
  ["body", requestText("/f", { "content-length": 100_000 })],
])("a %s that trickles in for ever gets 408 at Timeout", async (_, start) => {
  const client = await (await serveSite("Timeout 1", FILE)).connect();
  await client.send(start);
  const trickle = setInterval(() => client.send("a"), 50);
  const answer = await client.answer().finally(() => clearInterval(trickle));
  expect([answer.status, await client.closes()]).toEqual([408, true]);
});

test("KeepAliveTimeout is that of the vhost that answered, and empty lines do not renew it", async () => {
  const server = await serveSite(
    `KeepAliveTimeout 500\n${vhost("127.0.0.1", "ServerName a.test", "KeepAliveTimeout 1")}`,
    FILE,
  );
  const [patient, hasty] = [await server.connect(), await server.connect()];
  await patient.get("/f");
  await hasty.get("/f", { host: "a.test" });
  for (const byte of "\r\n") await hasty.send(byte).then(() => delay(20));
  expect(await hasty.closes()).toBe(true);
  expect((await patient.get("/f")).status).toBe(200);
});

test("a reader that stalls is dropped at Timeout, and logged with what it got", async () => {
  const server = await serveHuge('Timeout 1\nCustomLog log "%s %B"');
  await (await server.connect()).send(requestText("/huge"));
  await expect.poll(() => server.log("log")).toMatch(/^200 \d{5,8}\n$/);
});

test("a reader that is slow but moving outlasts Timeout", async () => {
  const client = await (await serveHuge("Timeout 2")).connect();
  await client.send(requestText("/huge"));
  for (let round = 0; round < 30; round++) {
    await delay(100);
    await client.take(4 * MIB);
  }
  expect(client.farEnd.destroyed).toBe(false);
});

test("SendBufferSize caps what is queued, and the bytes still arrive whole", async () => {
  const text = "0123456789".repeat(20_000);
  const client = await (await serveSite("SendBufferSize 1024", { f: text })).connect();
  const write = vi.spyOn(client.farEnd, "write");
  expect((await client.get("/f")).body).toBe(text);
  expect(Math.max(...write.mock.calls.map(([bytes]) => bytes.length))).toBe(1024);
});

test("with 600 stalled heads and MaxClients 200, a new client is still served", async () => {
  const server = await serveSite("MaxClients 200", FILE);
  const stalled = [];
  while (stalled.length < 600) {
    stalled.push(await server.connect());
    await stalled.at(-1).send("GET /f HTTP/1.1\r\n");
  }
  expect(await server.status("/f")).toBe(200);
  expect(stalled.findIndex(({ farEnd }) => !farEnd.destroyed)).toBe(401);
});

test("past MaxClients with nobody waiting, the new client gets 503", async () => {
  const server = await serveHuge("MaxClients 1");
  const busy = await server.connect();
  await busy.send(requestText("/huge"));
  await busy.fill(1);
  expect([await server.status("/f"), busy.farEnd.destroyed]).toEqual([503, false]);
});

test("a client that pipelines faster than it reads is not read ahead of its answers", async () => {
  const client = await (await serveSite("MaxKeepAliveRequests 0", { f: "x".repeat(100_000) })).connect();
  const receive = vi.spyOn(Http1Connection.prototype, "receive");
  void client.send(requestText("/f").repeat(500_000));
  for (let answered = 0; answered < 500; answered++) await client.answer();
  expect(receive.mock.calls.flat().join("").length).toBeLessThan(MIB);
  receive.mockRestore();
});

test("a half-closed client gets every answer, streamed and looked-up ones among them", async () => {
  const client = await (await serveSite("", { ...FILE, big: "x".repeat(3 * MIB) })).connect();
  client.socket.end(["/big", "http://two.test/f", "/", "/f"].map((path) => requestText(path)).join(""));
  const statuses = [];
  while (!(await client.closes())) statuses.push((await client.answer()).status);
  expect(statuses).toEqual([200, 403, 200, 200]);
});

test("an error answer arrives although the client is still sending", async () => {
  const client = await (await serveSite("", FILE)).connect();
  const failure = await client.send(requestText("/f", { "content-length": 20 * MIB }) + "x".repeat(20 * MIB));
  expect(failure).toBeFalsy();
  expect([(await client.answer()).status, await client.closes()]).toEqual([413, true]);
});

test("LimitRequestBody is that of the vhost that the request is for", async () => {
  const server = await serveSite(vhost("127.0.0.1", "ServerName a.test", "LimitRequestBody 4"), FILE);
  expect(await server.status("/f", { host: "a.test", "content-length": 5 })).toBe(413);
});

test.each([
  ["/f", 10, 200, undefined],
  ["/f", 11, 413, "close"],
  ["/small/f", 4, 413, undefined],
  ["/small/none", 4, 413, undefined],
  ["/large/f", 20, 200, "close"],
  ["/large/f", 21, 413, "close"],
])(
  "with LimitRequestBody in a section and a .htaccess, %s with %i bytes gets %i",
  async (path, size, status, connection) => {
    const server = await serveSite(
      "LimitRequestBody 10\n<Location /small>\nLimitRequestBody 3\n</Location>",
      {
        ...FILE,
        "small/f": "",
        "large/f": "",
        "large/.htaccess": "LimitRequestBody 20",
      },
    );
    const body = "x".repeat(size);
    for (const request of [
      requestText(path, { "content-length": size }) + body,
      `${requestText(path, { "transfer-encoding": "chunked" })}${size.toString(16)}\r\n${body}\r\n0\r\n\r\n`,
    ]) {
      const client = await server.connect();
      await client.send(request);
      const answer = await client.answer();
      expect([answer.status, answer.headers.connection]).toEqual([status, connection]);
    }
  },
);

test("Expect: 100-continue gets its final answer without the body, and then a close", async () => {
  const client = await (await serveSite("", FILE)).connect();
  const answer = await client.get("/f", { method: "PUT", "content-length": 5, expect: "100-continue" });
  expect([answer.status, answer.headers.allow, await client.closes()]).toEqual([
    405,
    "GET, HEAD, OPTIONS",
    true,
  ]);
});

test("a body that is announced with Expect is held to its limit too", async () => {
  const request = { method: "PUT", "content-length": 2 * MIB, expect: "100-continue" };
  expect(await (await serveSite("", FILE)).status("/f", request)).toBe(413);
});

test("one client's pipelined reads of many files leave room for another client", async () => {
  const names = Array.from({ length: 200 }, (_, number) => `${number}`);
  const server = await serveSite("MaxKeepAliveRequests 0\nCustomLog log %U", {
    ...FILE,
    ...Object.fromEntries(names.map((name) => [name, ""])),
  });
  for (const name of names) truncateSync(`${server.root}/htdocs/${name}`, MIB);
  const [greedy, other] = [await server.connect(), await server.connect()];
  await greedy.send(names.map((name) => requestText(`/${name}`, { method: "HEAD" })).join(""));
  await other.get("/f");
  for (const _ of names) await greedy.answer(true);
  expect(server.log("log").split("\n").indexOf("/f")).toBeLessThan(names.length);
});

test("a slow resolver delays no other connection", async () => {
  const hosts = hostsResolver(HOSTS, "box");
  const resolver = {
    ...hosts,
    addresses: (name) => (name === "slow.test" ? new Promise(() => undefined) : hosts.addresses(name)),
  };
  const server = await serveSite("", FILE, { resolver });
  const waiting = await server.connect();
  await waiting.send(requestText("http://slow.test/f"));
  expect([await server.status("/f"), waiting.socket.bytesRead]).toEqual([200, 0]);
  expect((await waiting.answer()).status).toBe(403);
});

test("an unexpected exception costs one connection", async () => {
  const server = await serveSite("", FILE);
  const respond = vi.spyOn(Site.prototype, "respond").mockImplementationOnce(() => {
    throw new Error("a bug");
  });
  expect([await server.status("/f"), await server.status("/f")]).toEqual([0, 200]);
  expect(server.log()).toContain("a bug");
  respond.mockRestore();
});

test("a stop closes idle connections, and cuts a download at GracefulShutdownTimeout", async () => {
  const server = await serveHuge('GracefulShutdownTimeout 1\nCustomLog access "%U %X"');
  const [idle, busy] = [await server.connect(), await server.connect()];
  await idle.get("/f");
  await busy.send(requestText("/huge"));
  await busy.fill(1);
  const stopped = server.service.stop();
  expect([idle.farEnd.destroyed, busy.farEnd.destroyed]).toEqual([true, false]);
  await stopped;
  expect([busy.farEnd.destroyed, server.log("access")]).toEqual([true, "/f +\n/huge X\n"]);
});
