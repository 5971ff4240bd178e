// How HTTP/2 streams stall, end and are reset, seen frame by frame.
import { constants } from "node:http2";
import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Http2Upload } from "../../src/listener/http2/upload.ts";
import { ok, rawBackend } from "../support/backend.js";
import { DATA, FrameClient, GOAWAY, PING } from "../support/frames.js";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR } = constants;
const SIZE = 100_000;

async function serveFrames(lines, window) {
  const files = {
    "htdocs/a/file": Buffer.alloc(SIZE),
    "htdocs/a/small": Buffer.alloc(30_000),
    "htdocs/a/huge": Buffer.alloc(20_000_000),
  };
  const server = await serveTls(`Protocols h2\n${lines}\n${secureVhost("a")}`, { files });
  return { ...server, client: await FrameClient.open(server, HTTPS, window) };
}

function every(ms, action) {
  const timer = setInterval(action, ms);
  onTestFinished(() => clearInterval(timer));
}

const eventually = (read) => expect.poll(read, { timeout: 10_000 });

describe("H2StreamTimeout", () => {
  test("spares downloads that move, though none gets a whole slice in that time", async () => {
    const { client } = await serveFrames("H2StreamTimeout 600ms", 0);
    client.request(1, "/file");
    client.request(3, "/small");
    const deadline = performance.now() + 1200;
    while (performance.now() < deadline) {
      for (const id of [1, 3]) client.grant(id, 1000);
      await delay(50);
    }
    for (const id of [1, 3]) client.grant(id, SIZE);
    await eventually(() => [client.stream(1), client.stream(3)]).toMatchObject([
      { length: SIZE, hasEnded: true },
      { length: 30_000, hasEnded: true },
    ]);
  });

  test("resets a stalled download, though its client pings", async () => {
    const { client } = await serveFrames("H2StreamTimeout 200ms");
    client.request(1, "/file");
    every(50, () => client.send(PING, 0, 0, Buffer.alloc(8)));
    await eventually(() => client.stream(1).reset).toBe(NGHTTP2_INTERNAL_ERROR);
  });

  test("resets a stalled download, and not the one that moves beside it", async () => {
    const { client } = await serveFrames("H2StreamTimeout 500ms");
    client.request(1, "/file");
    client.request(3, "/huge");
    every(20, () => client.grant(3, 20_000));
    await eventually(() => client.stream(1).reset).toBe(NGHTTP2_INTERNAL_ERROR);
    expect(client.stream(3)).toMatchObject({ hasEnded: false, reset: undefined });
  });
});

test.each(["GET", "POST"])(
  "a response to %s that just fills the window still gets its END_STREAM",
  async (method) => {
    const { port } = await rawBackend(
      (socket, _, count) => count === 0 && socket.write(ok("x".repeat(SIZE)).replace("200 OK", "403 No")),
    );
    const { client } = await serveFrames(`ProxyPass / http://127.0.0.1:${port}/`, SIZE);
    client.request(1, "/", method);
    if (method === "POST") client.send(DATA, 0, 1, Buffer.alloc(10));
    await eventually(() => client.stream(1).length).toBe(SIZE);
    await delay(250);
    client.grant(1, 1);
    // An upload that is still open is then told to stop.
    const reset = method === "POST" ? NGHTTP2_NO_ERROR : undefined;
    await eventually(() => client.stream(1)).toEqual({ length: SIZE, hasEnded: true, reset });
  },
);

test("a download that a stop cuts is reset with an error, and is logged before the stop ends", async () => {
  const { client, service, log } = await serveFrames('CustomLog access "%U %X"');
  client.request(1, "/huge");
  await eventually(() => client.stream(1).length).toBeGreaterThan(0);
  await service.stop(0);
  expect(log("access")).toBe("/huge X\n");
  await eventually(() => client.stream(1)).toMatchObject({ hasEnded: false, reset: NGHTTP2_INTERNAL_ERROR });
});

// Node tells of a reset in another way once a stream's response has ended, as that to a `HEAD` has from the start.
test.each([
  ["POST", NGHTTP2_CANCEL],
  ["POST", NGHTTP2_NO_ERROR],
  ["HEAD", NGHTTP2_NO_ERROR],
])("the body of a %s that is reset with code %d never looks whole to its reader", async (method, code) => {
  const read = vi.spyOn(Http2Upload.prototype, "read");
  onTestFinished(() => read.mockRestore());
  const backend = await rawBackend(() => undefined);
  const { client } = await serveFrames(`ProxyPass / http://127.0.0.1:${backend.port}/`);
  client.request(1, "/", method);
  for (const _ of [1, 2]) client.send(DATA, 0, 1, Buffer.alloc(10_000, "x"));
  await eventually(() => backend.heard.join("").length).toBeGreaterThan(20_000);
  client.reset(1, code);
  await eventually(backend.open).toBe(0);
  expect(backend.heard.join("")).toMatch(/chunked[\s\S]*x\r\n$/);
  expect(read.mock.settledResults.at(-1)).toMatchObject({ type: "rejected", value: { status: 499 } });
});

test("a page may cancel 600 downloads at once", async () => {
  const { client } = await serveFrames("", 0);
  for (let id = 1; id < 1200; id += 2) {
    client.request(id, "/file");
    client.reset(id, NGHTTP2_CANCEL);
    if (id % 50 === 1) await delay(1);
  }
  client.request(1201, "/f.txt");
  client.grant(1201, 1);
  await eventually(() => client.stream(1201).hasEnded).toBe(true);
  expect(client.frames.filter(({ type }) => type === GOAWAY)).toEqual([]);
});
