import { once } from "node:events";
import { createServer } from "node:https";
import { constants, createBrotliDecompress, createGunzip } from "node:zlib";
import { describe, expect, test } from "vitest";
import { closedPort, httpBackend, listening, ok, rawBackend } from "../../../support/backend.js";
import { makeCertificate } from "../../../support/certificates.js";
import { requestText } from "../../../support/client.js";
import { section } from "../../../support/root.js";
import { serveSite } from "../../../support/server.js";
import { proxied } from "./support.js";

const PASS = "ProxyPass / http://APP/\n";
const BARE = `${PASS}ProxyAddHeaders Off\n`;

test.each([
  [
    PASS,
    { "x-forwarded-for": "192.0.2.1" },
    [
      "host: APP",
      "x-forwarded-for: 192.0.2.1, 127.0.0.1",
      "x-forwarded-host: main.test",
      "x-forwarded-server: main.test",
    ],
  ],
  [`${BARE}ProxyPreserveHost On`, { host: "Other.test:81" }, ["host: Other.test:81"]],
  [
    BARE,
    { connection: "x-hop", "x-hop": 1, te: "trailers", upgrade: "websocket", "keep-alive": 5 },
    ["host: APP"],
  ],
  [`${BARE}RequestHeader set X-Role guest`, { connection: "x-role, host" }, ["host: APP", "x-role: guest"]],
  [`${BARE}ProxyVia Full`, { via: "1.0 far" }, ["host: APP", "via: 1.0 far, 1.1 main.test (vhostd)"]],
  [`${BARE}ProxyVia Block`, { via: "1.0 far" }, ["host: APP"]],
  [`${BARE}ProxyMaxForwards 7`, {}, ["host: APP", "max-forwards: 7"]],
  [`${BARE}ProxyMaxForwards 7`, { "max-forwards": 2 }, ["host: APP", "max-forwards: 1"]],
  [
    `${BARE}ProxySet http://APP/ upgrade=websocket`,
    { upgrade: "WebSocket" },
    ["host: APP", "upgrade: WebSocket"],
  ],
  ["ProxyPass / ws://APP/\nProxyAddHeaders Off", { upgrade: "h2c" }, ["host: APP"]],
])("the request under %j, with %j", async (lines, headers, wanted) => {
  expect(await (await proxied(lines)).heard("/", headers)).toEqual(wanted);
});

test.each([
  ["SetEnv force-proxy-request-1.0 1", /^GET \/ HTTP\/1\.0\r\n.*Connection: close\r\n/s, 2],
  ["SetEnv proxy-nokeepalive 1", /^GET \/ HTTP\/1\.1\r\n.*Connection: close\r\n/s, 2],
  ["SetEnv proxy-initial-not-pooled 1", /Keep-Alive/, 2],
  ["ProxySet URL disablereuse=On", /Connection: close/, 2],
  ["", /Connection: Keep-Alive/, 1],
])("%j steers the connection", async (line, head, connections) => {
  const app = await rawBackend((socket) => socket.write(ok("")));
  const { status } = await serveSite(`ProxyPass / URL\n${line}`.replaceAll("URL", app.url));
  expect([await status("/"), await status("/"), app.sockets.length]).toEqual([200, 200, connections]);
  expect(app.heard[0]).toMatch(head);
});

test.each([
  ["ProxyPassReverse /a/ http://APP/", "Location: http://APP/b?c", "http://main.test/a/b?c"],
  ["ProxyPassReverse /a/ /v1/", "Content-Location: http://any/v1/b", "http://main.test/a/b"],
  ["ProxyPassReverse /a/ http://APP/", "Location: http://far/b", "http://far/b"],
  [
    "ProxyPassReverseCookieDomain back.test main.test",
    "Set-Cookie: a=b; Domain=BACK.test",
    "a=b; Domain=main.test",
  ],
  ["ProxyPassReverseCookiePath /v1 /a", "Set-Cookie: path=/v1; path=/v1/x", "path=/v1; path=/a"],
  ["Header append X-A front", "X-A: back", "back, front"],
  ["ExpiresActive On\nExpiresDefault A60", "Cache-Control: private", "private, max-age=60"],
  ["ExpiresActive On\nExpiresDefault A60", "Expires: 0", "0"],
  ["", "Proxy-Authenticate: Basic", undefined],
])("under %j, the response's %j", async (lines, field, wanted) => {
  const { get, address } = await proxied(PASS + lines);
  const { headers } = await get("/", { "x-reply-field": field.replace("APP", address) });
  expect(headers[field.split(":")[0].toLowerCase()]).toBe(wanted);
});

test("ProxyErrorOverride replaces the errors that it lists, and keeps a challenge", async () => {
  const { get } = await proxied(`${PASS}ProxyErrorOverride On 401 404\nErrorDocument 404 "not here"`);
  const ask = (status) => get("/", { "x-reply-status": status, "x-reply-field": "WWW-Authenticate: Basic" });
  expect(await ask(404)).toMatchObject({ status: 404, body: "not here" });
  expect(await ask(401)).toMatchObject({
    body: expect.stringMatching(/^<!doc/),
    headers: { "www-authenticate": "Basic" },
  });
  expect((await ask(500)).body).toMatch(/^\[echo/);
});

test.each([
  ["gzip", () => createGunzip({ flush: constants.Z_SYNC_FLUSH })],
  ["br", createBrotliDecompress],
])("an event stream passes through %s as it comes", async (coding, createDecoder) => {
  const app = await httpBackend((_, response) =>
    response.writeHead(200, { etag: '"a"' }).write("data: 1\n\n"),
  );
  const { connect } = await serveSite(`ProxyPass / ${app.url}\nSetOutputFilter BROTLI_COMPRESS;DEFLATE`);
  const client = await connect();
  await client.send(requestText("/", { "accept-encoding": coding }));
  expect((await client.answer(true)).headers).toMatchObject({
    "content-encoding": coding,
    etag: `"a-${coding}"`,
  });
  const decoder = createDecoder();
  let text = "";
  decoder.on("data", (bytes) => {
    text += bytes;
  });
  while (text === "") {
    while (!client.buffer.includes("\r\n")) await client.fill(client.buffer.length + 1);
    const size = Number.parseInt(await client.take(client.buffer.indexOf("\r\n") + 2), 16);
    const chunk = (await client.take(size + 2)).subarray(0, size);
    await new Promise((done) => decoder.write(chunk, done));
  }
  expect(text).toBe("data: 1\n\n");
  client.socket.resetAndDestroy();
  await once(app.sockets[0], "close");
});

test("each failure gets one line that names the vhost, the back end and the cause", async () => {
  const [down, silent] = [await closedPort(), await rawBackend(() => undefined)];
  const lines = `ProxyPass /down http://127.0.0.1:${down}\nProxyPass / ${silent.url}\nProxyTimeout 20ms`;
  const { status, log } = await serveSite(lines);
  expect([await status("/down"), await status("/")]).toEqual([503, 504]);
  expect(log().trim().split("\n")).toEqual([
    expect.stringMatching(new RegExp(`main\\.test.*127\\.0\\.0\\.1:${down} .*refused`, "i")),
    expect.stringMatching(new RegExp(`main\\.test.*127\\.0\\.0\\.1:${silent.port} .*silent`)),
  ]);
});

describe("an https back end", () => {
  const good = makeCertificate(["127.0.0.1"]);
  const other = makeCertificate(["other.test"]);
  const expired = makeCertificate(["127.0.0.1"], { from: -9, days: -1 });
  const files = { "good.pem": good.cert, "other.pem": other.cert, "client.pem": other.cert + other.key };
  const ON = "SSLProxyEngine On\n";
  const VERIFY = `${ON}SSLProxyVerify require\n`;

  test.each([
    ["", good, 500],
    [ON, good, 200],
    [section("Proxy https://*", ON), good, 200],
    [ON, other, 502],
    [`${ON}ProxyPreserveHost On`, other, 200],
    [`${ON}SSLProxyCheckPeerName Off`, other, 200],
    [`${ON}SSLProxyCheckPeerCN Off`, other, 200],
    [ON, expired, 502],
    [`${ON}SSLProxyCheckPeerExpire Off`, expired, 200],
    [`${VERIFY}SSLProxyCACertificateFile good.pem`, good, 200],
    [`${VERIFY}SSLProxyCACertificateFile other.pem`, good, 502],
    [`${VERIFY}SSLProxyCACertificatePath hashed`, good, 200],
    [`${VERIFY}SSLProxyCACertificateFile missing.pem`, good, 500],
    [`${ON}SSLProxyCARevocationCheck chain`, good, 500],
    [`${ON}SSLProxyProtocol TLSv1.3`, { ...good, maxVersion: "TLSv1.2" }, 502],
    [`${ON}SSLProxyCipherSuite AES128-SHA`, { ...good, maxVersion: "TLSv1.2" }, 502],
    [ON, { ...good, requestCert: true, ca: other.cert }, 502],
    [
      `${ON}SSLProxyMachineCertificateFile client.pem\nSSLProxyMachineCertificateChainFile other.pem`,
      { ...good, requestCert: true, ca: other.cert },
      200,
    ],
  ])("under %j (%#)", async (lines, { subject, ...options }, wanted) => {
    const { port } = await listening(createServer(options, (_, response) => response.end()));
    const all = { ...files, "hashed/0a1b2c3d.0": good.cert };
    const { status } = await serveSite(
      `ProxyPass / https://127.0.0.1:${port}/\n${lines}`,
      {},
      { files: all },
    );
    expect(await status("/", { host: "other.test" })).toBe(wanted);
  });
});
