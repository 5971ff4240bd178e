// What a client gets when a back end, or the client itself, misbehaves.
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { createServer as createTlsServer } from "node:tls";
import { constants, createBrotliDecompress, createGunzip } from "node:zlib";
import { describe, expect, test } from "vitest";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { closedPort, httpBackend, listening, ok, rawBackend } from "../support/backend.js";
import { makeCertificate } from "../support/certificates.js";
import { requestText } from "../support/client.js";
import { configure } from "../support/root.js";
import { serveSite } from "../support/server.js";

const MIB = 1024 * 1024;

const proxyTo = ({ port }, parameters = "", lines = "", documents = {}) =>
  serveSite(`VhostRules 2.4\n${lines}\nProxyPass /app/ http://127.0.0.1:${port}/ ${parameters}`, documents);

const post = (length, own) => requestText("/app/", { method: "POST", "content-length": length, ...own });
const chunkedPost = (body) => requestText("/app/", { method: "POST", "transfer-encoding": "chunked" }) + body;
const counting = async (request, response) => response.end(`${(await text(request).catch(() => "")).length}`);

async function sent(server, bytes) {
  const client = await server.connect();
  void client.send(bytes);
  return client;
}

describe("a back end that fails before it answers", () => {
  test.each([
    ["is down", undefined, 503, "cannot be reached: connection refused"],
    ["speaks another protocol", (socket) => socket.write("SSH-2.0"), 502, "has no status line"],
    ["sends a bad header", (socket) => socket.write(ok("", "A b: c\r\n")), 502, "header line is malformed"],
    ["sends two lengths", (socket) => socket.write(ok("", "Content-Length: 1\r\n")), 502, "disagree"],
    ["switches protocols unasked", (socket) => socket.write("HTTP/1.1 101 A\r\n\r\n"), 502, "unasked"],
    ["closes", (socket) => socket.end(), 502, "closed the connection without a response"],
    ["closes within the head", (socket) => socket.end("HTTP/1.1 200 OK\r\nA"), 502, "in the middle"],
    ["is silent", () => undefined, 504, "was silent for 0.1 s"],
  ])("one that %s", async (_, answer, status, cause) => {
    const backend = answer ? await rawBackend(answer) : { port: await closedPort() };
    const server = await proxyTo(backend, status === 504 ? "timeout=100ms" : "");
    expect(await server.status("/app/")).toBe(status);
    const lines = server.log().trimEnd().split("\n").map(JSON.parse);
    const msg = expect.stringMatching(`127.0.0.1:${backend.port} .*${cause}`);
    expect(lines).toMatchObject([{ server: "main.test", status, msg }]);
  });

  test("leads to the site's ErrorDocument, and the client's connection stays in step", async () => {
    const server = await proxyTo({ port: await closedPort() }, "", "ErrorDocument 503 /down.html", {
      "down.html": "down",
    });
    const client = await sent(server, `${post(3)}abc${requestText("/down.html")}`);
    expect([await client.answer(), await client.answer()]).toMatchObject([
      { status: 503, body: "down" },
      { status: 200 },
    ]);
  });
});

describe("a back end that dies in the middle of a response", () => {
  const HEADS = {
    length: "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 99\r\n\r\nhalf",
    chunks: "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n",
    close: "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\nhalf",
  };

  /** `die` is called once the client has had a part. */
  async function answerTo(request, framing, die, lines) {
    const backend = await rawBackend((socket) => socket.write(HEADS[framing]));
    const server = await proxyTo(backend, "", lines);
    const client = await sent(server, request);
    await client.fill(1);
    backend.sockets[0][die]();
    return { server, client, answer: client.answer() };
  }

  test("leaves the body short of its length, and is logged", async () => {
    const { server, client, answer } = await answerTo(requestText("/app/"), "length", "end");
    expect(await answer).toMatchObject({ headers: { "content-length": "99" }, body: "half" });
    expect(await client.closes()).toBe(true);
    expect(server.log()).toMatch(/main\.test.*cut short: The back end 127\.0\.0\.1:\d+ closed/);
  });

  test.each([
    ["chunks", "end", ""],
    ["close", "resetAndDestroy", ""],
    ["length", "end", "SetOutputFilter DEFLATE"],
  ])("never gets the last chunk (%s, %s, %s)", async (framing, die, lines) => {
    const { answer } = await answerTo(
      requestText("/app/", { "accept-encoding": "gzip" }),
      framing,
      die,
      lines,
    );
    await expect(answer).rejects.toThrow("before its last chunk");
  });

  test("resets an HTTP/1.0 client, for which a close would mark the end", async () => {
    const { server, client } = await answerTo("GET /app/ HTTP/1.0\r\n\r\n", "chunks", "end").then(
      async (all) => {
        await expect(all.answer).rejects.toThrow("ECONNRESET");
        return all;
      },
    );
    expect([client.socket.destroyed, server.log()]).toEqual([true, expect.stringContaining("cut short")]);
  });
});

test("a stop that cuts a response resets an HTTP/1.0 client too", async () => {
  const server = await proxyTo(await rawBackend((socket) => socket.write("HTTP/1.1 200 OK\r\n\r\nhalf")));
  const client = await sent(server, "GET /app/ HTTP/1.0\r\n\r\n");
  await client.fill(1);
  void server.service.stop(0);
  await expect(client.answer()).rejects.toThrow("ECONNRESET");
});

describe("a back end that closes a kept connection as it is used again", () => {
  test.each([
    ["GET", "", 200, 3],
    ["POST", "", 502, 2],
    ["PUT", "x", 502, 2],
  ])("%s with the body '%s'", async (method, body, status, timesHeard) => {
    const backend = await rawBackend((socket, _, earlier) =>
      earlier ? socket.destroy() : socket.write(ok("hi")),
    );
    const server = await proxyTo(backend);
    await server.get("/app/");
    const client = await sent(server, requestText("/app/", { method, "content-length": body.length }) + body);
    expect([(await client.answer()).status, backend.heard.length]).toEqual([status, timesHeard]);
  });
});

test("a 205 whose chunks end later is passed on", async () => {
  const backend = await httpBackend((_, response) => response.writeHead(205).flushHeaders());
  expect(await (await proxyTo(backend)).status("/app/")).toBe(205);
});

test("a 426 reaches the client with its Upgrade", async () => {
  const backend = await rawBackend((socket) =>
    socket.write(ok("", "Upgrade: websocket\r\n").replace("200", "426")),
  );
  const { headers } = await (await proxyTo(backend)).get("/app/");
  expect(headers).toMatchObject({ upgrade: "websocket", connection: expect.stringMatching(/upgrade/i) });
});

test("two Cookie lines become one, separated by a semicolon", async () => {
  const backend = await httpBackend(({ headers }, response) => response.end(headers.cookie));
  const client = await sent(await proxyTo(backend), requestText("/app/", { cookie: "a=1\r\nCookie: b=2" }));
  expect((await client.answer()).body).toBe("a=1; b=2");
});

test("proxy-initial-not-pooled replaces the connection for a client's first request only", async () => {
  const backend = await rawBackend((socket, _, earlier) => socket.write(ok(`${earlier}`)));
  const server = await proxyTo(backend, "", "SetEnv proxy-initial-not-pooled 1");
  for (const _ of [1, 2]) {
    const client = await sent(server, requestText("/app/").repeat(3));
    for (const place of "012") expect((await client.answer()).body).toBe(place);
  }
  await expect.poll(backend.open, { interval: 5 }).toBe(1);
});

describe("an upload", () => {
  test.each([
    [401, "end"],
    [413, "destroy"],
  ])("that is answered early with %i and %s gets that answer", async (status, close) => {
    const backend = await rawBackend((socket, _, earlier) => {
      if (!earlier)
        socket.pause().write(`HTTP/1.1 ${status} No\r\nContent-Length: 2\r\n\r\nno`, () => socket[close]());
    });
    const client = await sent(await proxyTo(backend), post(8 * MIB) + "x".repeat(8 * MIB));
    expect(await client.answer()).toMatchObject({ status, body: "no", headers: { connection: "close" } });
  });

  const EARLY = {
    "a length": ok("taken").replace("200", "202"),
    chunks: "HTTP/1.1 202 A\r\nTransfer-Encoding: chunked\r\n\r\n5\r\ntaken\r\n0\r\n\r\n",
    "no body": "HTTP/1.1 204 A\r\n\r\n",
  };
  const received = ({ heard }) => heard.join("").split("\r\n\r\n")[1].length;

  test.each(Object.keys(EARLY))("arrives whole after an early success with %s", async (kind) => {
    const backend = await rawBackend((socket, _, earlier) => earlier || socket.write(EARLY[kind]));
    const client = await sent(await proxyTo(backend), `${post(MIB + 4)}half`);
    await expect.poll(() => backend.heard.length, { interval: 5 }).toBe(1);
    await delay(20);
    await client.send("x".repeat(MIB));
    expect((await client.answer()).status).toBe(Number(EARLY[kind].slice(9, 12)));
    await expect.poll(() => received(backend), { interval: 5 }).toBe(MIB + 4);
  });

  test("may pause for longer than timeout= after an early success", async () => {
    const backend = await rawBackend((socket, _, earlier) => earlier || socket.write(EARLY["a length"]));
    const client = await sent(await proxyTo(backend, "timeout=300ms"), `${post(8)}half`);
    expect((await client.answer()).body).toBe("taken");
    await delay(500);
    await client.send("rest");
    await expect.poll(() => received(backend), { interval: 5 }).toBe(8);
  });

  test("arrives whole though the client leaves once it has sent it, after an early success", async () => {
    const backend = await rawBackend((socket, _, earlier) => earlier || socket.write(EARLY["a length"]));
    const client = await sent(await proxyTo(backend), `${post(8 * MIB + 4)}half`);
    expect((await client.answer()).body).toBe("taken");
    client.socket.end("x".repeat(8 * MIB));
    await expect.poll(backend.open, { interval: 5 }).toBe(0);
    expect(received(backend)).toBe(8 * MIB + 4);
  });

  test("that is refused half way leaves no connection on which the next request would pass for its rest", async () => {
    const backend = await httpBackend(({ method }, response) =>
      response.writeHead(method === "POST" ? 401 : 200, { "Content-Length": 0 }).end(),
    );
    const server = await proxyTo(backend, "timeout=1");
    expect((await (await sent(server, `${post(MIB)}half`)).answer()).status).toBe(401);
    expect([await server.status("/app/"), backend.sockets.length]).toEqual([200, 2]);
  });

  test("may be larger for a back end than for a file", async () => {
    const server = await proxyTo(await httpBackend(counting), "", "", { "a.txt": "a" });
    const client = await sent(server, post(2 * MIB) + "x".repeat(2 * MIB));
    expect((await client.answer()).body).toBe(`${2 * MIB}`);
    expect(await server.status("/a.txt", { method: "POST", "content-length": 2 * MIB })).toBe(413);
    const huge = await sent(server, post(2048 * MIB, { expect: "100-continue" }));
    expect((await huge.answer()).status).toBe(100);
  });

  test("that a guard refuses is told why, and not that it is too large for a file", async () => {
    const backend = await rawBackend(() => undefined);
    const server = await proxyTo(backend, "", "<Location /app/>\nRequire all denied\n</Location>");
    expect(await server.status("/app/", { method: "POST", "content-length": 2 * MIB })).toBe(403);
    expect(backend.sockets).toEqual([]);
  });

  test("in chunks stops at LimitRequestBody", async () => {
    const server = await proxyTo(await httpBackend(counting), "", "LimitRequestBody 5");
    expect((await (await sent(server, chunkedPost("5\r\nabcde\r\n0\r\n\r\n"))).answer()).body).toBe("5");
    expect((await (await sent(server, chunkedPost("5\r\nabcde\r\n1\r\n"))).answer()).status).toBe(413);
  });

  test("waits for the back end's 100 Continue, or its refusal", async () => {
    const backend = await httpBackend();
    backend.server.on("checkContinue", (request, response) => {
      if (!request.headers.authorization) return response.writeHead(401).end();
      response.writeContinue();
      return counting(request, response);
    });
    const server = await proxyTo(backend);
    expect((await (await sent(server, post(3, { expect: "100-continue" }))).answer()).status).toBe(401);
    const client = await sent(server, post(3, { expect: "100-continue", authorization: "a" }));
    expect((await client.answer()).status).toBe(100);
    await client.send("abc");
    expect((await client.answer()).body).toBe("3");
  });

  test("is asked for without the back end under Proxy100Continue Off", async () => {
    const backend = await httpBackend(({ headers }, response) => response.end(`${headers.expect}`));
    const client = await sent(
      await proxyTo(backend, "", "Proxy100Continue Off"),
      post(3, { expect: "100-continue" }),
    );
    expect([(await client.answer()).status, (await client.answer()).body]).toEqual([100, "undefined"]);
  });

  test("goes on while the response comes back", async () => {
    const server = await proxyTo(await httpBackend((request, response) => request.pipe(response)));
    const client = await sent(server, `${post(6)}abc`);
    await client.fill(1);
    await client.send("def");
    expect((await client.answer()).body).toBe("abcdef");
  });

  test.each([
    ["both framings", `${post(4, { "transfer-encoding": "chunked" })}0\r\n\r\n`],
    ["two lengths", `${post("4\r\ncontent-length: 5")}abcde`],
    ["a bare line feed in its chunks", chunkedPost("1\nx\r\n0\r\n\r\n")],
    ["a chunk that is too long", chunkedPost("1\r\nxy\r\n0\r\n\r\n")],
  ])("with %s never reaches the back end", async (_, request) => {
    const backend = await rawBackend((socket) => socket.write(ok("")));
    const client = await sent(await proxyTo(backend), request);
    expect([(await client.answer()).status, await client.closes(), backend.heard]).toEqual([400, true, []]);
  });
});

describe("a client that leaves cancels its request", () => {
  test.each([
    ["by a reset, before the response", requestText("/app/"), "", "resetAndDestroy", 499],
    ["by a close, before the response", requestText("/app/"), "", "destroy", 499],
    ["within its upload", `${post(9)}half`, "", "destroy", 499],
    ["within the response", requestText("/app/"), "HTTP/1.1 200 OK\r\n\r\nhalf", "resetAndDestroy", 200],
  ])("%s", async (_, request, response, leave, status) => {
    const backend = await rawBackend((socket) => socket.write(response));
    const server = await proxyTo(backend, "", 'CustomLog access.log "%>s %X"');
    const client = await sent(server, request);
    await expect.poll(() => backend.heard.length, { interval: 5 }).toBe(1);
    if (response) await client.fill(1);
    client.socket[leave]();
    await once(backend.sockets[0], "close");
    await expect.poll(() => server.log("access.log"), { interval: 5 }).toMatch(new RegExp(`^${status} X\n$`));
    expect([server.log(), backend.sockets.length]).toEqual(["", 1]);
  });

  test.each(["/app/", "/file"])(
    "one that stops sending within its upload to %s gets nothing",
    async (path) => {
      const client = await (await proxyTo(await httpBackend(counting))).connect();
      client.socket.end(`${requestText("/first")}${post(9).replace("/app/", path)}half`);
      expect([(await client.answer()).status, await client.closes()]).toEqual([404, true]);
    },
  );

  test("but one that has only finished sending gets its response", async () => {
    const client = await (await proxyTo(await httpBackend(counting))).connect();
    client.socket.end(`${post(3)}abc`);
    expect((await client.answer()).body).toBe("3");
  });
});

test.each([
  ["identity", undefined],
  ["gzip", createGunzip],
  ["br", createBrotliDecompress],
])("events pass as they come, in the coding %s", async (coding, createDecoder) => {
  const { server: application, port } = await httpBackend();
  const lines = "AddOutputFilterByType BROTLI_COMPRESS;DEFLATE text/event-stream";
  const client = await sent(
    await proxyTo({ port }, "", lines),
    requestText("/app/", { "accept-encoding": coding }),
  );
  const [, response] = await once(application, "request");
  response.writeHead(200, { "Content-Type": "text/event-stream" }).flushHeaders();
  const { headers } = await client.answer(true);
  expect(headers["content-encoding"] ?? "identity").toBe(coding);
  const decoder = createDecoder?.({ flush: createDecoder === createGunzip ? constants.Z_SYNC_FLUSH : 1 });
  for (const event of ["data: one\n\n", "data: two\n\n"]) {
    response.write(event);
    const chunk = await client.take(Number.parseInt(await client.line(), 16));
    await client.line();
    decoder?.write(chunk);
    expect(`${decoder ? await once(decoder, "data") : chunk}`).toBe(event);
  }
});

describe("a tunnel", () => {
  const UPGRADE = requestText("/app/", { connection: "Upgrade", upgrade: "websocket" });
  const SWITCH = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n";

  async function open(parameters = "", lines = "") {
    const backend = await rawBackend((socket, heard, earlier) =>
      socket.write(earlier ? heard : `${SWITCH}hello`, "latin1"),
    );
    const server = await proxyTo(backend, `upgrade=websocket ${parameters}`, lines);
    const client = await sent(server, `${UPGRADE}early`);
    expect(await client.answer()).toMatchObject({
      status: 101,
      headers: { upgrade: "websocket", connection: "Upgrade" },
    });
    expect(`${await client.take(10)}`).toBe("helloearly");
    return { backend, server, client };
  }

  test("carries any bytes both ways, passes a close on, and is logged at its end", async () => {
    const { client, server } = await open("", 'CustomLog access.log "%>s %B"');
    const bytes = Buffer.from(Array.from({ length: MIB }, (_, at) => at));
    client.socket.end(bytes);
    expect((await client.take(Number.POSITIVE_INFINITY)).equals(bytes)).toBe(true);
    await expect.poll(() => server.log("access.log"), { interval: 5 }).toBe(`101 ${MIB + 10}\n`);
  });

  test("counts as a client, and is not closed to make room", async () => {
    const { server } = await open("", "MaxClients 1");
    expect(await server.status("/")).toBe(503);
  });

  test("outlasts a reload, and a retired worker's GracefulShutdownTimeout", async () => {
    const { server, client } = await open("", "GracefulShutdownTimeout 0");
    server.service.adopt((await configure("ServerName other.test")).config, hostsResolver("", "box.test"));
    const retired = server.service.retire();
    await client.send("still");
    expect(`${await client.take(5)}`).toBe("still");
    client.socket.resetAndDestroy();
    await retired;
  });

  test("outlasts a short timeout=, and is closed at both ends after Timeout of silence", async () => {
    const { client, backend } = await open("timeout=100ms", "Timeout 1");
    await delay(400);
    await client.send("still");
    expect(`${await client.take(5)}`).toBe("still");
    expect(await client.closes()).toBe(true);
    await expect.poll(backend.open, { interval: 5 }).toBe(0);
  });

  test("is not made if the back end declines, so what follows meets the guards", async () => {
    const backend = await rawBackend((socket) => socket.write(ok("declined")));
    const client = await sent(await proxyTo(backend, "upgrade=websocket"), UPGRADE + requestText("/missing"));
    expect([await client.answer(), await client.answer()]).toMatchObject([
      { body: "declined" },
      { status: 404 },
    ]);
  });
});

describe("a back end that speaks TLS", () => {
  async function secureProxyTo(scheme, serve) {
    const { cert, key } = makeCertificate(["127.0.0.1"]);
    const { port } = await listening(
      createTlsServer({ cert, key }, (socket) => serve(socket.on("error", () => undefined))),
    );
    return serveSite(`SSLProxyEngine On\nProxyPass /app/ ${scheme}://127.0.0.1:${port}/`);
  }

  test("can answer an upload early too", async () => {
    const server = await secureProxyTo("https", (socket) =>
      socket.once("data", () => socket.pause().write(ok("no").replace("200", "413"), () => socket.destroy())),
    );
    const client = await sent(server, post(8 * MIB) + "x".repeat(8 * MIB));
    expect(await client.answer()).toMatchObject({ status: 413, body: "no" });
  });

  test.each([
    ["close_notify ends a body", "\r\nbody", "end", "body"],
    ["a bare close cuts a body", "\r\nbody", "destroy", "before its last chunk"],
    ["a bare close after a whole body is harmless", "Content-Length: 4\r\n\r\nbody", "destroy", "body"],
  ])("%s", async (_, rest, close, expected) => {
    const server = await secureProxyTo("https", (socket) =>
      socket.once("data", () => socket.write(`HTTP/1.1 200 OK\r\n${rest}`, () => socket[close]())),
    );
    const answer = (await sent(server, requestText("/app/"))).answer();
    expect(await answer.then(({ body }) => body, String)).toContain(expected);
  });

  test("ends a large body with close_notify, though the client is slow", async () => {
    const server = await secureProxyTo("https", (socket) =>
      socket.once("data", () => socket.end(`HTTP/1.1 200 OK\r\n\r\n${"x".repeat(8 * MIB)}`)),
    );
    const client = await sent(server, requestText("/app/"));
    await delay(100);
    expect((await client.answer()).body.length).toBe(8 * MIB);
  });

  test("can have a tunnel too", async () => {
    const server = await secureProxyTo("wss", (socket) =>
      socket.once("data", () => socket.pipe(socket).write("HTTP/1.1 101 A\r\nUpgrade: websocket\r\n\r\n")),
    );
    const client = await sent(server, requestText("/app/", { connection: "Upgrade", upgrade: "websocket" }));
    expect((await client.answer()).status).toBe(101);
    client.socket.end("x".repeat(MIB));
    expect((await client.take(Number.POSITIVE_INFINITY)).length).toBe(MIB);
  });
});

test("a reload cuts no request", async () => {
  const { server: application, port } = await httpBackend();
  const server = await proxyTo({ port });
  const client = await sent(server, requestText("/app/"));
  const [, response] = await once(application, "request");
  server.service.adopt((await configure("ServerName other.test")).config, hostsResolver("", "box.test"));
  response.end("whole");
  expect((await client.answer()).body).toBe("whole");
});

test.each([
  "GET http://@/ HTTP/1.1\r\nHost: @\r\n\r\n",
  "GET http://@/app/ HTTP/1.1\r\nHost: @\r\n\r\n",
  "CONNECT @ HTTP/1.1\r\nHost: @\r\n\r\n",
])("it is no forward proxy: %j", async (request) => {
  const [own, foreign] = [
    await rawBackend((socket) => socket.write(ok(""))),
    await rawBackend(() => undefined),
  ];
  const client = await sent(await proxyTo(own), request.replaceAll("@", `127.0.0.1:${foreign.port}`));
  await client.answer();
  expect(foreign.sockets).toEqual([]);
});
