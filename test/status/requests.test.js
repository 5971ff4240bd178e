import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { RawClient } from "../support/client.js";
import { siteRoot, start, vhostd } from "../support/command.js";

test("the status lists the requests in progress, with a client's text as text", async () => {
  // This back end begins a response for /begun, says nothing for any other path, and never ends either.
  const backend = createServer((socket) => {
    socket.on("error", () => undefined);
    socket.on(
      "data",
      (head) => head.includes("/begun") && socket.write("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc"),
    );
  }).listen(0, "127.0.0.1");
  onTestFinished(() => backend.close());
  await once(backend, "listening");
  const root = siteRoot(`Workers 2\nPidFile pid\nProxyPass /far http://127.0.0.1:${backend.address().port}
    <Location /s>\nSetHandler server-status\n</Location>`);
  const server = await start(root, []);
  const clients = [];
  for (const target of ["/far/begun", "/far/silent?<b>"]) {
    clients.push(await RawClient.open(server.port));
    clients.at(-1).socket.write(`GET ${target} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  }
  const requests = async () => {
    const { stdout } = await vhostd(["-d", root, "-k", "status", "--json"], { env: { PORT: server.port } });
    return JSON.parse(stdout).requests.sort((one, other) => one.request.localeCompare(other.request));
  };
  const both = { client: "127.0.0.1", vhost: `localhost:${server.port}`, elapsedMs: expect.any(Number) };
  await expect.poll(requests).toMatchObject([
    { ...both, request: "GET /far/begun HTTP/1.1", state: "sending", bytesSent: 3 },
    { ...both, request: "GET /far/silent?<b> HTTP/1.1", state: "handling", bytesSent: 0 },
  ]);
  expect((await server.get("/s")).body).toMatch(/Requests in progress.*GET \/far\/silent\?&lt;b&gt; HTTP/s);
  for (const { socket } of clients) socket.resetAndDestroy();
  await expect.poll(requests).toEqual([]);
});
