import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createServer } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { freeDescriptors } from "../../src/backend/sweeper.ts";
import { clock } from "../../src/base/clock.ts";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { closedPort, httpBackend, listening, ok, rawBackend } from "../support/backend.js";
import { makeCertificate } from "../support/certificates.js";
import { makeRoot } from "../support/root.js";
import { backendAt, bodyOf, client, withText } from "./client.js";

const echo = async (request, response) => {
  const { "content-length": length, "transfer-encoding": coding } = request.headers;
  response.end(`${length ?? coding} ${await text(request).catch(() => "")}`);
};

/** Moves the clock on, without the wait. */
function later(ms) {
  const now = Object.getPrototypeOf(performance).now.bind(performance);
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now() + ms);
  onTestFinished(() => {
    spy.mockRestore();
    // Or the date would stand still until the true time had caught up.
    clock.nextSecond = 0;
  });
}

test("a response keeps its phrase and its own fields, and loses those of the hop", async () => {
  const hop =
    "Proxy-Connection: close\r\nConnection: keep-alive, X-Hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=5\r\nTrailer: X\r\n";
  const { port } = await rawBackend((socket) =>
    socket.write(
      `HTTP/1.1 103 Hints\r\n\r\n${ok("hi", `${hop}X-Folded: a\r\n b\r\n`).replace("OK", "Fine")}`,
    ),
  );
  const fields = [["X-Folded", "a b"]];
  expect(await client().ask(backendAt(port))).toMatchObject({
    status: 200,
    reason: "Fine",
    fields,
    text: "hi",
  });
});

const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

test.each([
  ["blanks after a chunk's size", `${CHUNKED}2 \t \r\nhi\r\n0   \r\n\r\n`, []],
  ["zeros before a chunk's size", `${CHUNKED}${"0".repeat(20)}2\r\nhi\r\n000\r\n\r\n`, []],
  ["blanks before a colon", "HTTP/1.1 200 OK\r\nA \t: b\r\nContent-Length : 2\r\n\r\nhi", [["A", "b"]]],
  ["a blank before a trailer's colon", `${CHUNKED}2\r\nhi\r\n0\r\nA : b\r\n\r\n`, []],
  ["an empty line first", `\r\n${ok("hi")}`, []],
  ["many 102s", "HTTP/1.1 102 Processing\r\n\r\n".repeat(500) + ok("hi"), []],
  [
    "the status 426",
    ok("hi", "Upgrade: a\r\nConnection: Upgrade\r\n").replace("200", "426"),
    [["Upgrade", "a"]],
  ],
])("a response with %s is read", async (_, response, fields) => {
  const { port } = await rawBackend((socket) => socket.write(response));
  expect(await client().ask(backendAt(port))).toMatchObject({ fields, text: "hi" });
});

test("a stream may have any number of padded chunks", async () => {
  const chunks = "1    ;a\r\nx\r\n".repeat(40_000);
  const { port } = await rawBackend((socket) => socket.write(`${CHUNKED}${chunks}0\r\n\r\n`));
  expect((await client().ask(backendAt(port))).text.length).toBe(40_000);
});

test("a response to HEAD keeps its length, and its connection", async () => {
  const backend = await rawBackend((socket) => socket.write("HTTP/1.1 200 OK\r\nContent-Length: 70\r\n\r\n"));
  const { ask } = client();
  for (const _ of [1, 2]) expect((await ask(backendAt(backend.port), { method: "HEAD" })).length).toBe(70);
  expect(backend.sockets.length).toBe(1);
});

describe("a request's body", () => {
  const large = "x".repeat(100_000);

  test.each([
    ["keeps its length", [["a", "b"], 2], {}, "2 ab"],
    ["gets a length if it is small", [["a", "b"]], {}, "2 ab"],
    ["goes in chunks if it is large", [[large, "b"]], {}, `chunked ${large}b`],
    [
      "is gathered for a back end that needs a length",
      [[large, "b"]],
      { needsLength: true },
      `100001 ${large}b`,
    ],
  ])("%s", async (_, body, own, expected) => {
    const { port } = await httpBackend(echo);
    expect(
      (await client().ask(backendAt(port), { method: "POST", body: bodyOf(...body), ...own })).text,
    ).toBe(expected);
  });

  test("that breaks off never looks whole", async () => {
    const { port, server } = await httpBackend();
    const broken = once(server, "request").then(([request]) => {
      arrived = text(request);
      arrived.catch(() => undefined);
      throw new Error("broken off");
    });
    let arrived;
    const body = bodyOf([large, broken]);
    await expect(client().ask(backendAt(port), { method: "POST", body })).rejects.toThrow("broken off");
    await expect(arrived).rejects.toThrow("aborted");
  });

  test("that breaks off while the back end is behind is an error like any other", async () => {
    const backend = await rawBackend((socket) => socket.pause());
    const downstream = { hasLeft: false };
    let breakOff;
    const rest = new Promise((_, reject) => {
      breakOff = reject;
    });
    downstream.body = bodyOf([Buffer.alloc(16 * 1024 * 1024), rest]);
    const answer = client().ask(backendAt(backend.port), { method: "POST" }, downstream);
    await expect.poll(() => backend.heard.length).toBeGreaterThan(0);
    // A rejection that nothing handles would end the process.
    breakOff(new Error("broken off"));
    await new Promise(setImmediate);
    downstream.onLeave();
    await expect(answer).rejects.toMatchObject({ status: 499 });
  });

  test("that is slow to gather is not answered by a back end that tires of waiting", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("hi")));
    const tired = once(backend.server, "connection").then(async ([socket]) => {
      await once(socket.end("HTTP/1.1 408 Timeout\r\nContent-Length: 0\r\n\r\n"), "close");
      return Buffer.from("b");
    });
    const request = { method: "POST", body: bodyOf(["a", tired]), needsLength: true };
    expect(await client().ask(backendAt(backend.port), request)).toMatchObject({ status: 200, text: "hi" });
  });
});

test.each([
  { target: "/a b" },
  { target: "/a\r\nX: 1" },
  { method: "GET /" },
  { fields: [["X", "1\r\nY: 2"]] },
  { fields: [["X: 1\r\nY", "2"]] },
  { upgrade: "websocket\r\nX: 1" },
])("syntax in %j is refused before any connection is made", async (own) => {
  const backend = await rawBackend(() => undefined);
  await expect(client().ask(backendAt(backend.port), own)).rejects.toMatchObject({ status: 400 });
  expect(backend.sockets).toEqual([]);
});

test("no field can frame a request", async () => {
  const backend = await rawBackend((socket) => socket.write(ok("")));
  const fields = [
    ["content-length", "5"],
    ["Transfer-Encoding", "chunked"],
    ["Upgrade", "h2c"],
  ];
  await client().ask(backendAt(backend.port), { fields });
  expect(backend.heard).toEqual(["GET / HTTP/1.1\r\nConnection: Keep-Alive\r\n\r\n"]);
});

describe("a connection", () => {
  test.each([
    ["is used again", "", 0, "GET", {}, 1],
    ["is used again for a POST soon after", "", 500, "POST", {}, 1],
    ["is not risked on a POST after a second", "", 1100, "POST", {}, 2],
    ["is risked on a GET", "", 10_000, "GET", {}, 1],
    ["is used for a POST within the back end's time-out", "Keep-Alive: timeout=5\r\n", 3500, "POST", {}, 1],
    ["is not used close to that time-out", "Keep-Alive: max=9, timeout=5\r\n", 4100, "GET", {}, 2],
    ["is not used past its ttl", "Keep-Alive: timeout=5\r\n", 2100, "GET", { ttlMs: 2000 }, 2],
    ["is not used after a close", "Connection: close\r\n", 0, "GET", {}, 2],
    ["is not used if reuse is off", "", 0, "GET", { reusesConnections: false }, 2],
  ])("%s", async (_, fields, idleMs, method, own, connections) => {
    const backend = await rawBackend((socket) => socket.write(ok("hi", fields)));
    const { ask } = client();
    await ask(backendAt(backend.port, own));
    later(idleMs);
    await ask(backendAt(backend.port, own), { method });
    expect(backend.sockets.length).toBe(connections);
  });

  test("is not used again if more came than the response", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("mine") + ok("planted")));
    const { ask } = client();
    for (const _ of [1, 2]) expect((await ask(backendAt(backend.port))).text).toBe("mine");
    expect(backend.sockets.length).toBe(2);
  });

  test("is not used again after a 204 that announces a body", async () => {
    const backend = await rawBackend((socket) => socket.write("HTTP/1.1 204 A\r\nContent-Length: 2\r\n\r\n"));
    const { ask } = client();
    for (const _ of [1, 2]) await ask(backendAt(backend.port));
    expect(backend.sockets.length).toBe(2);
  });

  test("has been idle, for the back end, while a slow client held its response up", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("x".repeat(400_000))));
    const { send, ask } = client();
    const response = await send(backendAt(backend.port));
    await expect.poll(() => response.body.source.deadline).toBe(Number.POSITIVE_INFINITY);
    later(1900);
    await withText(response);
    await ask(backendAt(backend.port), { method: "POST" });
    expect(backend.sockets.length).toBe(2);
  });

  test("is not kept idle for some time after the process has run out of descriptors", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("hi")));
    const { ask, backends } = client();
    // The shortage lies in the past, so that it is over for the next test.
    later(-60_000);
    await ask(backendAt(backend.port));
    expect([freeDescriptors(), backends.health()]).toMatchObject([true, [{ idle: 0 }]]);
    await ask(backendAt(backend.port));
    await expect.poll(backend.open).toBe(0);
  });

  test("is closed once it has been idle for too long", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("hi")));
    await client().ask(backendAt(backend.port, { ttlMs: 1 }));
    await expect.poll(backend.open).toBe(0);
  });
});

describe("finding a back end", () => {
  const hello = (_, response) => response.end("hello");

  test("on a Unix socket", async () => {
    const path = `${makeRoot({})}/app.sock`;
    await expect(client().ask(backendAt({ path }))).rejects.toThrow(
      `unix:${path} cannot be reached: no such file`,
    );
    await httpBackend(hello, { path });
    expect((await client().ask(backendAt({ path }))).text).toBe("hello");
  });

  test("by a name that appears later, and whose first address refuses", async () => {
    const { port } = await httpBackend(hello);
    let hosts = "";
    const { ask } = client({ addresses: (name) => hostsResolver(hosts, "box.test").addresses(name) });
    const backend = backendAt({ host: "app.test", port });
    await expect(ask(backend)).rejects.toMatchObject({
      status: 503,
      message: expect.stringContaining("no address"),
    });
    hosts = "127.0.0.2 app.test\n127.0.0.1 app.test";
    expect((await ask(backend)).text).toBe("hello");
  });

  /** Two servers on one port, at the two addresses that `app.test` may have. */
  async function twoAddresses(first, second) {
    const { port } = await listening(first, { port: 0, host: "127.0.0.1" });
    await listening(second, { port, host: "127.0.0.2" });
    return { host: "app.test", port };
  }
  const saying = (word) =>
    createHttpServer({ keepAliveTimeout: 60_000 }, (_, response) => response.end(word));
  const both = { addresses: async () => ["127.0.0.1", "127.0.0.2"] };

  test("at its name's new address, though a connection to the old one is in constant use", async () => {
    const backend = backendAt(await twoAddresses(saying("old"), saying("new")));
    const addresses = vi.fn().mockResolvedValue(["127.0.0.1"]);
    const { ask } = client({ addresses });
    await ask(backend);
    addresses.mockRejectedValueOnce(new Error("no reply")).mockResolvedValue(["127.0.0.2"]);
    const texts = [];
    for (const ms of [6000, 12_000]) {
      later(ms);
      texts.push((await ask(backend)).text, (await ask(backend)).text);
    }
    expect(texts).toEqual(["old", "old", "old", "new"]);
  });

  test("at its next address, after the first has failed a request", async () => {
    const closing = createHttpServer(({ socket }) => socket.destroy());
    const backend = backendAt(await twoAddresses(closing, saying("second")));
    const { ask } = client(both);
    await expect(ask(backend)).rejects.toMatchObject({ status: 502 });
    expect((await ask(backend)).text).toBe("second");
  });

  test.each([
    ["fails", (socket) => socket.end("no TLS")],
    ["never ends", () => undefined],
  ])("at its next address, if the handshake at the first %s", async (_, serve) => {
    const secure = createHttpsServer(makeCertificate(["app.test"]), hello);
    const address = await twoAddresses(createServer(serve), secure);
    const backend = backendAt(address, { tls: { serverName: "app.test" }, connectTimeoutMs: 300_000 });
    expect((await client(both).ask(backend)).text).toBe("hello");
  });

  test("gives up at the time-out, or when the client leaves", async () => {
    const { ask, backends } = client({ addresses: () => new Promise(() => undefined) });
    const address = { host: "slow.test", port: 80 };
    await expect(ask(backendAt(address, { connectTimeoutMs: 10 }))).rejects.toThrow(
      "no connection within 0.01 s",
    );
    const downstream = { hasLeft: false };
    const asked = ask(backendAt(address), {}, downstream);
    downstream.onLeave();
    await expect(asked).rejects.toMatchObject({ status: 499 });
    expect(backends.health()).toMatchObject([{ busy: 0, failures: 1 }]);
  });

  test("one that is down is left alone for its retry time", async () => {
    const port = await closedPort();
    const { ask, backends } = client();
    const backend = backendAt(port, { retryMs: 60_000 });
    await expect(ask(backend)).rejects.toThrow("connection refused");
    await httpBackend(hello, { port, host: "127.0.0.1" });
    await expect(ask(backend)).rejects.toThrow("tried again in 60 s");
    expect(backends.health()).toMatchObject([{ address: `127.0.0.1:${port}`, isUp: false, failures: 1 }]);
    later(60_000);
    expect((await ask(backend)).text).toBe("hello");
    expect(backends.health()).toMatchObject([{ isUp: true, requests: 3, busy: 0, idle: 1 }]);
  });
});

describe("over TLS", () => {
  const authority = makeCertificate(["authority"], { isAuthority: true });
  const signed = makeCertificate(["app.test"], { issuer: authority });
  const selfSigned = makeCertificate(["app.test"]);
  const expired = makeCertificate(["app.test"], { from: -9, days: -1 });
  const checks = { serverName: "app.test", checksName: true, checksDates: true, checksChain: false };

  async function ask({ cert, key }, own, options) {
    const server = createHttpsServer({ cert, key, ...options }, ({ socket }, response) =>
      response.end(`${socket.servername} ${socket.authorized}`),
    );
    const { port } = await listening(server);
    return client().ask(backendAt(port, { tls: { ...checks, ...own } }));
  }

  test.each([true, false])("a stored body reaches a slow reader unchanged (TLS: %s)", async (isTls) => {
    const pieces = Array.from({ length: 100 }, () => randomBytes(50_000).toString("hex"));
    const slowEcho = (...exchange) => setTimeout(echo, 100, ...exchange);
    const { cert, key } = selfSigned;
    const server = isTls ? createHttpsServer({ cert, key }, slowEcho) : createHttpServer(slowEcho);
    const backend = backendAt((await listening(server)).port, { tls: isTls ? checks : undefined });
    const answer = await client().ask(backend, { method: "POST", body: bodyOf(pieces), needsLength: true });
    expect(answer.text === `10000000 ${pieces.join("")}`).toBe(true);
  });

  test.each([
    [selfSigned, {}],
    [signed, { checksChain: true, ca: authority.cert }],
    [expired, { checksDates: false }],
    [selfSigned, { checksName: false, serverName: "other.test" }],
  ])("a certificate passes the checks that are asked for (%#)", async (certificate, own) => {
    expect((await ask(certificate, own)).text).toBe(`${own.serverName ?? "app.test"} false`);
  });

  test.each([
    ["is not for other.test", selfSigned, { serverName: "other.test" }],
    ["is valid only from", expired, {}],
    ["is not trusted", selfSigned, { checksChain: true, ca: authority.cert }],
  ])("a certificate that %s is refused", async (why, certificate, own) => {
    await expect(ask(certificate, own)).rejects.toMatchObject({
      status: 502,
      message: expect.stringContaining(why),
    });
  });

  test("the client's certificate is shown", async () => {
    const clientCertificate = { cert: signed.cert, key: signed.key };
    const response = await ask(selfSigned, { clientCertificate }, { requestCert: true, ca: authority.cert });
    expect(response.text).toBe("app.test true");
  });

  test("a back end that speaks plain HTTP fails the handshake", async () => {
    const { port } = await httpBackend();
    await expect(client().ask(backendAt(port, { tls: checks }))).rejects.toThrow("failed the TLS handshake");
  });
});
