import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { rawBackend } from "../support/backend.js";
import { requestText } from "../support/client.js";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

test.each([
  ["one request", "resets", 1, undefined],
  ["one request", "closes", 1, undefined],
  ["more requests than are read ahead", "resets", 1000, undefined],
  ["more requests than are read ahead, over TLS,", "resets", 1000, "a.test"],
])("a client that pipelines %s and then %s frees the back end", async (_, leaves, count, tls) => {
  const backend = await rawBackend(() => undefined);
  const server = await serveTls(`ProxyPass / http://127.0.0.1:${backend.port}/\n${secureVhost("a")}`);
  const plain = await server.connect(tls && HTTPS);
  const client = tls ? await plain.secure(tls) : plain;
  const request = requestText("/", { host: "a.test" });
  await client.send(request);
  await expect.poll(backend.open).toBe(1);
  await client.send(request.repeat(count));
  await delay(50);
  if (leaves === "resets") plain.socket.resetAndDestroy();
  else plain.socket.destroy();
  await expect.poll(() => backend.sockets[0].destroyed, { timeout: 5000 }).toBe(true);
});

test("an upload that stalls beside a response that streams is cut at Timeout", async () => {
  const backend = await rawBackend((socket) => socket.write("HTTP/1.1 200 OK\r\n\r\nbegun"));
  const server = await serveTls(`Timeout 1\nProxyTimeout 600\nProxyPass / http://127.0.0.1:${backend.port}/`);
  const client = await server.connect();
  await client.send(`${requestText("/", { method: "POST", "content-length": 8 })}half`);
  await expect(client.answer()).rejects.toThrow("before its last chunk");
});

test("a 426 names its Upgrade field in Connection", async () => {
  const head = "HTTP/1.1 426 Upgrade Required\r\nUpgrade: websocket\r\nContent-Length: 0\r\n\r\n";
  const backend = await rawBackend((socket) => socket.write(head));
  const server = await serveTls(`ProxyPass / http://127.0.0.1:${backend.port}/`);
  expect((await server.get("/")).headers).toMatchObject({ upgrade: "websocket", connection: "Upgrade" });
});
