// The faults whose signs differ when the client speaks HTTP/2.
import { once } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { StreamOutput } from "../../src/listener/http2/output.ts";
import { ok, rawBackend } from "../support/backend.js";
import { answerOf, Http2Client } from "../support/http2.js";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

const HALF = "HTTP/1.1 200 OK\r\n\r\nhalf";

async function proxyTo(answer, lines = "") {
  const backend = await rawBackend(answer);
  const server = await serveTls(
    `Protocols h2\n${lines}\nProxyPass / http://127.0.0.1:${backend.port}/\n${secureVhost("a")}`,
  );
  const plain = await server.connect(HTTPS);
  return { backend, server, plain, client: await Http2Client.overTls(plain, "a.test") };
}

test("a back end that dies in the middle of a response has its stream reset", async () => {
  const { client } = await proxyTo((socket) =>
    socket.end("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na"),
  );
  await expect(client.request("/")).rejects.toThrow("NGHTTP2_INTERNAL_ERROR");
});

test("a status that HTTP/2 cannot carry becomes 502", async () => {
  const { client } = await proxyTo((socket) => socket.end("HTTP/1.1 999 No\r\n\r\nno"));
  expect(await client.request("/")).toMatchObject({ status: 502, body: "no" });
});

test("HEAD waits for the back end's time-out, and not the client's", async () => {
  const { client } = await proxyTo(() => undefined, "H2StreamTimeout 1ms\nProxyTimeout 300ms");
  expect((await client.request("/", { method: "HEAD" })).status).toBe(504);
});

test("a stream queues one slice at a time, or slow readers would use up the session's memory", async () => {
  const add = vi.spyOn(StreamOutput.prototype, "add");
  onTestFinished(() => add.mockRestore());
  const { client } = await proxyTo((socket) => socket.write(ok("x".repeat(2_000_000))));
  expect((await client.request("/")).bytes.length).toBe(2_000_000);
  expect(Math.max(...add.mock.calls.map(([bytes]) => bytes.length))).toBe(64 * 1024);
});

test("an early answer to an upload gets through", async () => {
  const { client } = await proxyTo((socket) =>
    socket.pause().write("HTTP/1.1 413 No\r\nContent-Length: 2\r\n\r\nno", () => socket.destroy()),
  );
  const stream = client.open("/", { method: "POST" }).end(Buffer.alloc(4 * 1024 * 1024));
  expect(await answerOf(stream)).toMatchObject({ status: 413, body: "no" });
});

test.each([
  [202, ok("taken").replace("200", "202")],
  [204, "HTTP/1.1 204 A\r\n\r\n"],
])("an upload arrives whole after an early %i", async (status, response) => {
  const { client, backend } = await proxyTo((socket, _, earlier) => earlier || socket.write(response));
  const length = 1024 * 1024;
  const stream = client.open("/", { method: "POST", "content-length": length }).end("x".repeat(length));
  expect((await answerOf(stream)).status).toBe(status);
  await expect.poll(() => backend.heard.join("").split("\r\n\r\n")[1].length).toBe(length);
});

test("a client that resets an upload with no error cancels it, though the back end reads nothing", async () => {
  const { client, server } = await proxyTo((socket) => socket.pause());
  const stream = client.open("/", { method: "POST" });
  await once(client.session, "remoteSettings");
  const [{ streams }] = server.service.connections.all;
  stream.write(Buffer.alloc(32 * 1024 * 1024));
  // The window of 64 KiB is refilled only once half of it is free, so a stalled stream may hold no more than half.
  const isHeldUp = () =>
    [...streams.keys()][0]?.readableLength >= 32 * 1024 && ![...streams.values()][0].body.isWaiting;
  await expect.poll(isHeldUp).toBe(true);
  stream.destroy();
  await expect.poll(() => streams.size).toBe(0);
});

test.each([
  ["resets its stream", ({ stream }) => stream.close(8)],
  ["closes its connection", ({ client }) => client.socket.end()],
  ["closes it without a word", ({ plain }) => plain.socket.destroy()],
  [
    "closes it after GOAWAY",
    async ({ server, client, plain }) => {
      void server.service.stop(60_000);
      await client.goaway;
      plain.socket.destroy();
    },
  ],
])("a client that %s cancels its request", async (_, leave) => {
  const all = await proxyTo((socket) => socket.write(HALF));
  const stream = all.client.open("/");
  await once(stream, "data");
  const closed = once(all.backend.sockets[0], "close");
  await leave({ ...all, stream });
  await closed;
  expect(all.server.log()).toBe("");
});
