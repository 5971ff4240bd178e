// What a reload, and a worker's retirement, mean for connections that are already open.
import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { certificateFiles } from "../support/certificates.js";
import { requestText } from "../support/client.js";
import { Http2Client } from "../support/http2.js";
import { configure, section, writeFiles } from "../support/root.js";
import { configuration, HTTPS, secureVhost, serveTls } from "../support/tls.js";

const LARGE = Buffer.alloc(20_000_000);
const DENY = section("Location /", "Require all denied");
const site = (lines = "") => `Protocols h2 http/1.1\n${secureVhost("a")}${lines}`;

async function serveAndReload(lines) {
  const server = await serveTls(site(lines), {
    files: { "htdocs/f.txt": "main", "htdocs/large": LARGE, "htdocs/a/large": LARGE },
  });
  async function reload(text) {
    const { config, resolver } = await configure(text, { root: server.root });
    server.service.adopt(config, resolver);
  }
  const http1 = (tls) => (tls ? server.connect(HTTPS, undefined, { tls }) : server.connect());
  const http2 = async () => Http2Client.overTls(await server.connect(HTTPS), "a.test");
  return { ...server, reload, http1, http2 };
}

describe("after a reload", () => {
  test("every kept connection serves by the new configuration, a new certificate included", async () => {
    const server = await serveAndReload();
    const [plain, secure, multiplexed] = [
      await server.http1(),
      await server.http1("a.test"),
      await server.http2(),
    ];
    const statuses = async () =>
      [
        await plain.get("/f.txt"),
        await secure.get("/f.txt", { host: "a.test" }),
        await multiplexed.request("/f.txt"),
      ].map(({ status }) => status);
    expect(await statuses()).toEqual([200, 200, 200]);
    writeFiles(server.root, certificateFiles({ a: ["a.test", "new.test"] }));
    await server.reload(configuration(site(DENY)));
    expect(await statuses()).toEqual([403, 403, 403]);
  });

  test("a download finishes in its own log, and the request behind it gets the new configuration", async () => {
    const server = await serveAndReload('CustomLog old "%U %>s"');
    const [client, multiplexed] = [await server.http1(), await server.http2()];
    await client.send(requestText("/large") + requestText("/f.txt"));
    const stream = multiplexed.open("/large");
    await Promise.all([client.fill(1), once(stream, "response")]);
    await server.reload(configuration(site(`${DENY}CustomLog new "%U %>s"`)));
    expect([(await client.answer()).bytes.length, (await client.answer()).status]).toEqual([
      LARGE.length,
      403,
    ]);
    expect(Buffer.concat(await stream.toArray()).length).toBe(LARGE.length);
    await expect
      .poll(() => [server.log("old"), server.log("new")])
      .toEqual(["/large 200\n/large 200\n", "/f.txt 403\n"]);
  });

  test("a connection whose handshake began before it gets the new configuration", async () => {
    const server = await serveAndReload();
    const raw = await server.connect(HTTPS);
    await server.reload(configuration(site(DENY)));
    expect((await (await Http2Client.overTls(raw, "a.test")).request("/f.txt")).status).toBe(403);
  });

  test.each([
    ["is no longer listened on", configuration(site()).replace("Listen 443\n", "")],
    ["no longer speaks TLS", configuration("")],
    ["demands other versions of TLS", configuration(`SSLProtocol TLSv1.3\n${site()}`)],
    ["demands a PROXY header", configuration(site("RemoteIPProxyProtocol On"))],
  ])("connections to a port that %s are closed", async (_, text) => {
    const server = await serveAndReload();
    const [secure, multiplexed] = [await server.http1("a.test"), await server.http2()];
    await Promise.all([secure.get("/f.txt", { host: "a.test" }), multiplexed.request("/f.txt")]);
    await server.reload(text);
    expect([await secure.closes(), await multiplexed.goaway]).toEqual([true, 0]);
  });

  test("an HTTP/2 connection gets GOAWAY if Protocols has lost h2", async () => {
    const server = await serveAndReload();
    const multiplexed = await server.http2();
    await multiplexed.request("/f.txt");
    await server.reload(configuration(secureVhost("a")));
    expect(await multiplexed.goaway).toBe(0);
  });
});

test("a worker that retires answers one more request on each connection, and none once it has drained", async () => {
  const server = await serveAndReload();
  const [active, idle, downloading] = [await server.http1(), await server.http1(), await server.http1()];
  await Promise.all([active.get("/f.txt"), idle.get("/f.txt")]);
  await downloading.send(requestText("/large") + requestText("/f.txt"));
  await downloading.fill(1);
  const drained = server.service.drain();
  expect(await active.get("/f.txt")).toMatchObject({ body: "main", headers: { connection: "close" } });
  await drained;
  expect((await downloading.answer()).bytes.length).toBe(LARGE.length);
  expect([await idle.closes(), await downloading.closes()]).toEqual([true, true]);
});
