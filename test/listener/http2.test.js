import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { truncateSync } from "node:fs";
import { constants } from "node:http2";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../src/base/clock.ts";
import { Response } from "../../src/http/response.ts";
import { responseHeaders } from "../../src/listener/http2/response-headers.ts";
import { certificateFiles } from "../support/certificates.js";
import { answerOf, Http2Client } from "../support/http2.js";
import { load, section } from "../support/root.js";
import { configuration, HTTPS, secureVhost, serveTls, twoSites } from "../support/tls.js";

const LARGE = randomBytes(3 * 1024 * 1024);

async function serveHttp2(lines = "", files = {}) {
  const text = `Protocols h2 http/1.1\n${lines}\n${secureVhost("a")}${secureVhost("b")}`;
  const server = await serveTls(text, { files: { "htdocs/a/large": LARGE, ...files } });
  const open = async (sni = "a.test") => Http2Client.overTls(await server.connect(HTTPS), sni);
  return { ...server, open, client: await open() };
}

const closeOf = (stream) => new Promise((resolve) => stream.once("close", () => resolve(stream.rstCode)));

describe("choosing the version", () => {
  test.each([
    ["", "http/1.1"],
    ["Protocols h2", "h2"],
    ["Protocols H2 http/1.1", "h2"],
    ["Protocols http/1.1 h2", "http/1.1"],
    ["Protocols http/1.1\nProtocols h2\nProtocolsHonorOrder Off", "h2"],
    ["Protocols h2c http/1.1", "http/1.1"],
  ])("%j gives %s, for the name in the handshake alone", async (lines, wanted) => {
    const server = await serveTls(secureVhost("a") + secureVhost("b", lines));
    const chosen = async (servername, ALPNProtocols = ["h2", "http/1.1"]) =>
      (await server.connect(HTTPS, undefined, { tls: { servername, ALPNProtocols } })).socket.alpnProtocol;
    expect([await chosen("b.test"), await chosen("a.test")]).toEqual([wanted, "http/1.1"]);
    expect(await chosen("b.test", ["http/1.1"])).toBe("http/1.1");
  });

  test.each(["Protocols h2 h2c", "H2MaxSessionStreams many", "H2WindowSize 1", "ProtocolsHonorOrder maybe"])(
    "%s is only a warning",
    async (line) => {
      const { problems } = await load(configuration(line), { files: twoSites() });
      expect(problems).toMatchObject([{ code: "not-honoured", severity: "warning" }]);
    },
  );
});

describe("matching", () => {
  test("each stream is matched by its :authority, and another certificate's name gets 421", async () => {
    const shared = secureVhost("c").replace(/c\.(crt|key)/g, "a.$1");
    const files = { ...certificateFiles({ a: ["a.test", "c.test"] }), "htdocs/c/f.txt": "c" };
    const { client } = await serveHttp2(shared, files);
    const answers = await Promise.all(
      ["a.test", "c.test", "b.test"].map((host) => client.request("/f.txt", { host })),
    );
    expect(answers).toMatchObject([{ body: "a" }, { body: "c" }, { status: 421 }]);
  });

  test.each([
    ["a Host that differs from :authority", "/f.txt", { Host: "b.test" }],
    ["a fragment", "/f.txt#x", {}],
    ["an absolute target", "https://b.test/f.txt", { ":scheme": "other" }],
  ])("%s gets 400, and the connection goes on", async (_, path, headers) => {
    const { client } = await serveHttp2();
    expect((await client.request(path, headers)).status).toBe(400);
    expect((await client.request("/f.txt")).body).toBe("a");
  });
});

describe("responses", () => {
  test("files, ranges, HEAD, 304 and compression are as in HTTP/1.1", async () => {
    const text = "many words ".repeat(200_000);
    const { client, get } = await serveHttp2("AddOutputFilter DEFLATE .txt", { "htdocs/a/long.txt": text });
    const { etag } = (await client.request("/f.txt")).headers;
    for (const [path, request] of [
      ["/f.txt", {}],
      ["/f.txt", { method: "HEAD" }],
      ["/f.txt", { "if-none-match": etag }],
      ["/large", {}],
      ["/large", { range: "bytes=1000000-2000000" }],
      ["/long.txt", { "accept-encoding": "gzip" }],
      ["/missing", {}],
    ]) {
      const comparable = ({ status, bytes, headers: { date, "transfer-encoding": _, ...headers } }) => ({
        status,
        headers,
        hasDate: Boolean(date),
        bytes: bytes.toString("latin1"),
      });
      const old = await get(path, { to: HTTPS, tls: "a.test", host: "a.test", ...request });
      expect(comparable(await client.request(path, request)), path).toEqual(comparable(old));
    }
  });

  test("headers that HTTP/2 forbids are left out, and repeated ones are never joined unless they are lists", async () => {
    const lines = [
      "set Upgrade h2c",
      "add Set-Cookie a=1",
      "add Set-Cookie b=2",
      "add X-Content-Type-Options nosniff",
      "always add X-Content-Type-Options nosniff",
      "add Strict-Transport-Security max-age=1",
      "add Strict-Transport-Security max-age=2",
      "add Content-Language en",
      "add Content-Language fr",
      'set X-Blank " x "',
    ];
    const { client } = await serveHttp2(lines.map((line) => `Header ${line}`).join("\n"));
    const [headers, , raw] = await once(client.open("/f.txt"), "response");
    expect(raw.filter((value) => value.startsWith("max-age"))).toEqual(["max-age=1", "max-age=2"]);
    expect(headers).toMatchObject({
      "set-cookie": ["a=1", "b=2"],
      "x-content-type-options": "nosniff",
      "content-language": "en, fr",
      "x-blank": "x",
    });
    expect(headers).not.toHaveProperty("upgrade");
  });

  test("no field that Node knows makes a response fail by being repeated", async () => {
    const names = Object.entries(constants).filter(
      ([key, name]) => key.startsWith("HTTP2_HEADER_") && name[0] !== ":",
    );
    const fields = names.flatMap(([, name]) => [
      [name, "1"],
      [name, "2"],
    ]);
    const { headers } = responseHeaders(new Response(200, fields));
    const { client, service } = await serveHttp2();
    await client.request("/f.txt");
    const [{ session }] = service.connections.all;
    session
      .removeAllListeners("stream")
      .on("stream", (stream) => stream.respond(headers, { endStream: true }));
    expect((await client.request("/", { method: "HEAD" })).headers.location).toBe("1");
  });

  test("a file that shrinks is reset, and never looks whole", async () => {
    const { client, root, log } = await serveHttp2();
    const stream = client.open("/large");
    await once(stream, "response");
    truncateSync(`${root}/htdocs/a/large`, 10);
    expect(await closeOf(stream.resume())).toBe(constants.NGHTTP2_INTERNAL_ERROR);
    expect(log()).toContain("cut short");
    expect((await client.request("/f.txt")).body).toBe("a");
  });

  test("rules and logs see the version, and cookies as one header", async () => {
    const lines = [
      'CustomLog access "%r %>s %b %k %{Cookie}i"',
      'Header set X-Version "expr=%{HTTP2} %{SERVER_PROTOCOL}"',
    ];
    const { client, log, ask } = await serveHttp2(lines.join("\n"));
    expect((await ask("a.test")).headers["x-version"]).toBe("off HTTP/1.1");
    expect((await client.request("/f.txt")).headers["x-version"]).toBe("on HTTP/2.0");
    await client.request("/f.txt?q", { cookie: ["a=1", "b=2"] });
    expect(log("access").split("\n").slice(1)).toEqual([
      "GET /f.txt HTTP/2.0 200 1 0 -",
      "GET /f.txt?q HTTP/2.0 200 1 1 a=1; b=2",
      "",
    ]);
  });

  test("a body is dropped, or gets 413 past the limit, with or without a length", async () => {
    const { client } = await serveHttp2("LimitRequestBody 200000");
    const post = async (size, headers) =>
      (await client.request("/f.txt", { method: "POST", ...headers }, LARGE.subarray(0, size))).status;
    expect([await post(0), await post(200_000), await post(200_001)]).toEqual([200, 200, 413]);
    expect(await post(200_001, { "content-length": 200_001 })).toBe(413);
    expect(await post(9, { "content-length": 9 })).toBe(200);
  });
});

describe("past a limit, the connection ends and others are still served", () => {
  async function expectEnd({ client, open }) {
    await client.closed;
    expect((await (await open()).request("/f.txt")).body).toBe("a");
  }

  test.each([
    [431, "/f.txt", { big: "x".repeat(9000) }],
    [431, "/f.txt", Object.fromEntries(Array.from({ length: 101 }, (_, at) => [`x-${at}`, "1"]))],
    [414, `/${"x".repeat(9000)}`, {}],
  ])("a head that is too large gets %d", async (status, path, headers) => {
    const server = await serveHttp2();
    expect((await server.client.request(path, headers)).status).toBe(status);
    await expectEnd(server);
  });

  test("too many streams", async () => {
    const server = await serveHttp2("H2MaxSessionStreams 3\nH2WindowSize 100000");
    const { client } = server;
    const [settings] = await once(client.session, "remoteSettings");
    expect(settings).toMatchObject({ maxConcurrentStreams: 3, initialWindowSize: 100_000 });

    // A client library keeps to the limit, so these frames are written by hand.
    const frame = (type, flags, id, payload = "") =>
      `\0\0${String.fromCharCode(payload.length, type, flags, 0, 0, 0, id)}${payload}`;
    const raw = await server.connect(HTTPS, undefined, {
      tls: { servername: "a.test", ALPNProtocols: ["h2"] },
    });
    await raw.send(`PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${frame(4, 0, 0)}`);
    await raw.fill(1);
    const posts = [1, 3, 5, 7].map((id) => frame(1, 4, id, "\x83\x87\x84\x01\x06a.test"));
    await raw.send(frame(4, 1, 0) + posts.join(""));
    expect(await raw.fill(Number.POSITIVE_INFINITY).catch(() => false)).toBe(false);
    expect((await client.request("/f.txt")).body).toBe("a");
  });

  test("too many resets", async () => {
    const server = await serveHttp2();
    const { client } = server;
    // However slow the machine, they all fall within one instant.
    const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
    onTestFinished(() => tick.mockRestore());
    let resets = 0;
    for (; resets < 900 && !client.session.destroyed && !client.session.closed; resets++) {
      const stream = client.open("/f.txt", { method: "POST" });
      await new Promise(setImmediate);
      stream.destroy(new Error("cancelled"));
    }
    expect(resets).toBeGreaterThan(700);
    expect(await client.goaway).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    expect(server.log()).toContain("too many of its streams were reset");
    await expectEnd(server);
  });

  test("idle time, which pings do not renew", async () => {
    const server = await serveHttp2("KeepAliveTimeout 200ms");
    await server.client.request("/f.txt");
    const timer = setInterval(
      () => server.client.session.destroyed || server.client.session.ping(() => undefined),
      50,
    );
    await expectEnd(server).finally(() => clearInterval(timer));
  });

  test("a body that stalls gets 408, and a reader that stalls is reset", async () => {
    const server = await serveHttp2("H2StreamTimeout 200ms");
    const [upload, download] = [
      server.client.open("/f.txt", { method: "POST" }),
      server.client.open("/large"),
    ];
    const reset = closeOf(download);
    expect((await answerOf(upload)).status).toBe(408);
    expect(await reset).toBe(constants.NGHTTP2_INTERNAL_ERROR);
    await expectEnd(server);
  });
});

test("a response whose headers are past H2MaxHeaderBlockLen becomes a 500, in the logs too", async () => {
  const sizes = Array.from({ length: 40 }, (_, step) => 1700 + 5 * step);
  const sections = sizes.map((size) =>
    section(`Location /${size}`, `Header always set X-Big ${"x".repeat(size)}`),
  );
  const { client, log } = await serveHttp2(
    `H2MaxHeaderBlockLen 2000\nCustomLog access %>s\n${sections.join("")}`,
  );
  const statuses = [];
  for (const size of sizes) statuses.push((await client.request(`/${size}`)).status);
  expect(statuses.join("")).toMatch(/^(404)+(500)+$/);
  expect(log("access")).toBe(`${statuses.join("\n")}\n`);
  expect(log()).toContain("H2MaxHeaderBlockLen");
});

test("a connection that closes leaves a slow client the time to read what the kernel holds", async () => {
  const { client, service } = await serveHttp2("Timeout 60");
  await client.request("/large");
  const [connection] = service.connections.all;
  await expect.poll(() => connection.streams.size).toBe(0);
  connection.shutDown();
  expect(Math.round((connection.deadline - performance.now()) / 10_000)).toBe(6);
});

test.each(["retire", "stop"])("to %s sends GOAWAY, and lets a download finish", async (how) => {
  const { client, service } = await serveHttp2("GracefulShutdownTimeout 60");
  const stream = client.open("/large");
  await once(stream, "response");
  const ended = service[how]();
  expect(await client.goaway).toBe(0);
  expect(Buffer.concat(await stream.toArray()).equals(LARGE)).toBe(true);
  await ended;
});
