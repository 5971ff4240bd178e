// curl, nghttp and Chromium speak HTTP/2 to two sites on one port, and a page on one of them opens a WebSocket.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { chromium } from "playwright-core";
import { certificateFiles, sslLines } from "../../test/support/certificates.js";
import { findProgram, freePort, scratchFolder, startServer, VHOSTD, writeFiles } from "../lib/process.js";

const NAMES = ["a.test", "b.test"];
const UPLOAD = randomBytes(5_000_000);
const digest = (algorithm, bytes, encoding) => createHash(algorithm).update(bytes).digest(encoding);
const run = async (program, ...args) =>
  (await promisify(execFile)(program, args, { timeout: 60_000 })).stdout;

/** It answers a request with its body's digest, and a WebSocket with one message. */
async function startApplication() {
  const server = createServer(async (request, response) =>
    response.end(digest("sha256", Buffer.concat(await request.toArray()), "hex")),
  );
  server.on("upgrade", ({ headers }, socket) => {
    const accept = digest(
      "sha1",
      `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`,
      "base64",
    );
    socket.on("error", () => undefined);
    socket.end(
      `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n\x81\x05hello`,
      "latin1",
    );
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

const root = scratchFolder();
const [port, application] = [await freePort(), await startApplication()];
const site = (name) =>
  `<VirtualHost *:${port}>\nServerName ${name}\nDocumentRoot ${name}\n${sslLines(name)}\n</VirtualHost>`;
const files = {
  ...certificateFiles(Object.fromEntries(NAMES.map((name) => [name, [name]]))),
  ...Object.fromEntries(NAMES.map((name) => [`${name}/index.html`, `<h1>${name}</h1>`])),
  upload: UPLOAD,
  "httpd.conf": `VhostRules 2.4
Listen 127.0.0.1:${port}
ServerName localhost
Protocols h2 http/1.1
ProxyPass /app/ http://127.0.0.1:${application}/ upgrade=websocket
${NAMES.map(site).join("\n")}`,
};
writeFiles(root, files);
const server = await startServer([process.execPath, VHOSTD, "-d", root, "-f", "httpd.conf"], port);

for (const name of NAMES) {
  const trust = [
    "--noproxy",
    "*",
    "--cacert",
    join(root, `${name}.crt`),
    "--resolve",
    `${name}:${port}:127.0.0.1`,
  ];
  const curl = (path, ...args) =>
    run("curl", "-sS", ...trust, "-w", " %{http_version}", ...args, `https://${name}:${port}${path}`);
  const nghttp = (path, ...args) =>
    run("nghttp", "-H", `:authority: ${name}:${port}`, ...args, `https://127.0.0.1:${port}${path}`);
  assert.equal(await curl("/"), `<h1>${name}</h1> 2`);
  assert.equal(await curl("/", "--http1.1"), `<h1>${name}</h1> 1.1`);
  assert.equal(
    await curl("/app/", "--data-binary", `@${root}/upload`),
    `${digest("sha256", UPLOAD, "hex")} 2`,
  );
  assert.equal(await nghttp("/"), `<h1>${name}</h1>`);
  assert.equal(
    await nghttp("/app/", "--no-content-length", "-d", `${root}/upload`),
    digest("sha256", UPLOAD, "hex"),
  );
}
console.log("ok  curl and nghttp fetch from, and upload to, two sites on one port");

const args = [
  "--no-proxy-server",
  "--disable-background-networking",
  "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND",
];
const browser = await chromium.launch({ executablePath: findProgram("chromium"), args });
try {
  const tab = await browser.newPage({ ignoreHTTPSErrors: true });
  for (const name of NAMES) {
    const { subjectName } = await (await tab.goto(`https://${name}:${port}/`)).securityDetails();
    const protocol = await tab.evaluate(() => performance.getEntriesByType("navigation")[0].nextHopProtocol);
    assert.deepEqual([await tab.textContent("h1"), subjectName, protocol], [name, name, "h2"]);
  }
  const message = await tab.evaluate(() =>
    new Promise((onmessage, onerror) =>
      Object.assign(new WebSocket(`wss://${location.host}/app/`), { onmessage, onerror }),
    ).then(({ data }) => data),
  );
  assert.equal(message, "hello");
} finally {
  await browser.close();
}
console.log("ok  Chromium loads both over HTTP/2, and a WebSocket works");
assert.equal(await server.stop(), 0);
