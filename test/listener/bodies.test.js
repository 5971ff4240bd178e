import { fstatSync, openSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { Response } from "../../src/http/response.ts";
import { Logs } from "../../src/log/logs.ts";
import { Site } from "../../src/site/site.ts";
import { requestText } from "../support/client.js";
import { serveSite } from "../support/server.js";

const MIB = 2 ** 20;

function spyOn(prototype, method) {
  const spy = vi.spyOn(prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** A connection whose first request gets the response that `make` builds. */
async function connectTo(make) {
  const server = await serveSite("", { f: "file", big: "x".repeat(MIB) });
  spyOn(Site.prototype, "respond").mockImplementationOnce(() => make(server.root));
  const logged = spyOn(Logs.prototype, "access");
  const entry = () => logged.mock.calls[0]?.[0];
  return { server, entry, client: await server.connect() };
}

function streamOf(...pieces) {
  async function* chunks() {
    for (const piece of pieces) {
      if (piece instanceof Error) throw piece;
      yield Buffer.from(piece);
    }
  }
  return { chunks: chunks(), discard: vi.fn() };
}

test("a body of unknown length is chunked, and the connection goes on", async () => {
  const body = streamOf("one", "", "0123456789abcdef");
  const { client, entry } = await connectTo(() => new Response(200, [], body));
  const answer = await client.get("/");
  expect(answer).toMatchObject({ body: "one0123456789abcdef", headers: { "transfer-encoding": "chunked" } });
  expect(answer.headers).not.toHaveProperty("content-length");
  const bytesOut = client.socket.bytesRead;
  expect((await client.get("/f")).body).toBe("file");
  expect(entry()).toMatchObject({ sent: 19, bytesOut, ending: "kept" });
  expect(body.discard).toHaveBeenCalledOnce();
});

test("for HTTP/1.0 a close ends it, whatever the client asked", async () => {
  const { client } = await connectTo(() => new Response(200, [], streamOf("one", "two")));
  await client.send("GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n");
  const { body, headers } = await client.answer();
  expect([body, headers.connection, headers["transfer-encoding"]]).toEqual(["onetwo", "close", undefined]);
});

test("HEAD frees it unread", async () => {
  const body = streamOf("one");
  const { client } = await connectTo(() => new Response(200, [], body));
  await client.get("/", { method: "HEAD" });
  expect((await client.get("/f")).body).toBe("file");
  expect(body.discard).toHaveBeenCalledOnce();
});

test("a source that fails leaves the body without its last chunk", async () => {
  const { server, client } = await connectTo(
    () => new Response(200, [], streamOf("one", new Error("broken"))),
  );
  await expect(client.get("/")).rejects.toThrow("before its last chunk");
  expect(server.log()).toContain("cut short: broken");
});

test("a source is not read ahead of a stalled client, and is freed when that client goes", async () => {
  let made = 0;
  async function* chunks() {
    for (; ; made++) yield Buffer.alloc(MIB);
  }
  const body = { chunks: chunks(), discard: vi.fn() };
  const { client, entry } = await connectTo(() => new Response(200, [], body));
  await client.send(requestText("/"));
  await client.fill(1);
  await delay(300);
  expect(made).toBeLessThan(32);
  client.socket.destroy();
  await expect.poll(() => entry()?.ending).toBe("aborted");
  expect(body.discard).toHaveBeenCalledOnce();
});

test.each([
  [true, "whole"],
  [false, "short"],
])("when a file's isIntact gives %s, its body is %s, and the file is closed", async (isIntact) => {
  let descriptor;
  const { client, entry } = await connectTo((root) => {
    descriptor = openSync(`${root}/htdocs/big`);
    return new Response(200, [], {
      descriptor,
      parts: [{ start: 0, length: MIB }],
      isIntact: () => isIntact,
    });
  });
  expect((await client.get("/")).bytes.length === MIB).toBe(isIntact);
  await expect.poll(entry).toBeDefined();
  expect(() => fstatSync(descriptor)).toThrow("EBADF");
});

test("a 204 has neither a length nor a body", async () => {
  const { client } = await connectTo(() => new Response(204, [], Buffer.from("a page")));
  expect((await client.get("/")).headers).not.toHaveProperty("content-length");
  expect((await client.get("/f")).body).toBe("file");
});

test("each of several pipelined requests is counted with its own bytes", async () => {
  const client = await (await serveSite("", { f: "file" })).connect();
  const logged = spyOn(Logs.prototype, "access");
  const requests = [
    `${requestText("/f", { "transfer-encoding": "chunked" })}2\r\nab\r\n0\r\n\r\n`,
    requestText("/f", { connection: "close" }),
  ];
  await client.send(requests.join(""));
  const { length } = await client.take(Number.POSITIVE_INFINITY);
  const [first, second] = logged.mock.calls.map(([entry]) => entry);
  expect(first).toMatchObject({ bytesIn: requests[0].length, earlierRequests: 0, ending: "kept" });
  expect(second).toMatchObject({ bytesIn: requests[1].length, earlierRequests: 1, ending: "closed" });
  expect(first.bytesOut + second.bytesOut).toBe(length);
});
