import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { allowedMs } from "../../src/http/read-timeout.ts";
import { requestText } from "../support/client.js";
import { configure, load, vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";

const FILE = { f: "file" };

test("each stage is inherited apart, and bytes buy time up to the most", async () => {
  const lines =
    "RequestReadTimeout header=20-40,MinRate=500\nRequestReadTimeout BODY=10,minrate=100 handshake=5\n";
  const { config } = await configure(lines + vhost("127.0.0.2", "RequestReadTimeout handshake=0"));
  const { headerTimeout, bodyTimeout, handshakeTimeout } = config.vhosts[0].settings;
  expect([0, 1000, 1e6].map((bytes) => allowedMs(headerTimeout, bytes))).toEqual([20_000, 22_000, 40_000]);
  expect(allowedMs(bodyTimeout, 100_000)).toBe(1_010_000);
  expect(allowedMs(handshakeTimeout, 0)).toBe(Number.POSITIVE_INFINITY);
  expect(allowedMs(config.main.settings.handshakeTimeout, 1000)).toBe(5000);
});

test.each([
  ["20", "is not a stage's time"],
  ["head=20", "Write handshake, header or body"],
  ["header=20-40", "needs a rate"],
  ["header=20-10,MinRate=1", "Write a number from 21"],
  ["body=5,MinRate=0", "out of range"],
])("RequestReadTimeout %s is an error", async (words, message) => {
  expect((await load(`RequestReadTimeout ${words}`)).errors).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["header=1", "GET /f HTTP/1.1\r\nX: "],
  ["header=1,MinRate=5000", "GET /f HTTP/1.1\r\nX: "],
  ["header=1-2,MinRate=1", "GET /f HTTP/1.1\r\nX: "],
  ["body=1", requestText("/f", { "content-length": 100_000 })],
])("under %s, a trickle gets 408", async (words, start) => {
  const client = await (await serveSite(`RequestReadTimeout ${words}`, FILE)).connect();
  await client.send(start);
  const trickle = setInterval(() => client.send("a"), 50);
  const answer = await client.answer().finally(() => clearInterval(trickle));
  expect([answer.status, await client.closes()]).toEqual([408, true]);
});

test("a body that keeps to MinRate outlasts its first seconds, and the head's", async () => {
  const client = await (await serveSite("RequestReadTimeout header=1 body=1,MinRate=10", FILE)).connect();
  await client.send(requestText("/f", { "content-length": 160 }));
  for (let sent = 0; sent < 160; sent += 10) await delay(100).then(() => client.send("a".repeat(10)));
  expect((await client.answer()).body).toBe("file");
});

test("a silent new connection is closed, but the wait between requests does not count", async () => {
  const server = await serveSite("RequestReadTimeout header=1", FILE);
  const [kept, silent] = [await server.connect(), await server.connect()];
  await kept.get("/f");
  expect(await silent.closes()).toBe(true);
  await kept.send("GET /f HTTP/1.1\r\n");
  await delay(300);
  await kept.send("Host: main.test\r\n\r\n");
  expect((await kept.answer()).body).toBe("file");
});

test("KeepAliveTimeout takes a unit", async () => {
  const client = await (await serveSite("KeepAliveTimeout 1100ms", FILE)).connect();
  const { headers } = await client.get("/f", { connection: "keep-alive" });
  expect([headers["keep-alive"], await client.closes()]).toEqual(["timeout=1, max=100", true]);
});
