// In Chromium, a page behind vhostd holds a WebSocket and an event stream over HTTPS, through a reload.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { launchChromium } from "../../test/support/browser.js";
import { makeCertificate } from "../../test/support/certificates.js";
import { family, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";

const GRACE_SECONDS = 1;

/** It counts what it has had, and every sign of a broken connection. */
const PAGE = `<!doctype html><script>
  const seen = { echoes: 0, events: 0, breaks: 0 };
  const socket = new WebSocket("wss://" + location.host + "/socket");
  socket.onopen = () => socket.send("ping");
  socket.onmessage = ({ data }) => { seen.echoes += data === "ping"; setTimeout(socket.onopen, 20); };
  const events = new EventSource("/events");
  events.onmessage = () => seen.events++;
  socket.onclose = events.onerror = () => seen.breaks++;
</script>`;

const application = createServer(({ url }, response) => {
  if (url !== "/events") return response.setHeader("Content-Type", "text/html").end(PAGE);
  response.setHeader("Content-Type", "text/event-stream");
  const timer = setInterval(() => response.write("data: tick\n\n"), 20);
  return response.on("close", () => clearInterval(timer));
});

// Enough of RFC 6455 to echo short texts, one at a time.
application.on("upgrade", ({ headers }, socket) => {
  const key = `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = `Sec-WebSocket-Accept: ${createHash("sha1").update(key).digest("base64")}`;
  socket.write(
    `HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n${accept}\r\n\r\n`,
  );
  socket.on("error", () => undefined).on("end", () => socket.end());
  socket.on("data", (frame) => {
    const text = frame.subarray(6).map((byte, at) => byte ^ frame[2 + (at % 4)]);
    socket.write(Buffer.concat([Buffer.from([frame[0], text.length]), text]));
  });
});
await once(application.listen(0, "127.0.0.1"), "listening");

const root = scratchFolder();
const { cert, key } = makeCertificate(["127.0.0.1"]);
writeFileSync(join(root, "site.pem"), cert + key);

function configure(port, protocols, workers, version) {
  const text = `VhostRules 2.4
Listen 127.0.0.1:${port}
ServerName localhost
DocumentRoot ${root}
Workers ${workers}
GracefulShutdownTimeout ${GRACE_SECONDS}
Protocols ${protocols}
<VirtualHost *:${port}>
  SSLEngine on
  SSLCertificateFile site.pem
  ProxyPass / http://127.0.0.1:${application.address().port}/ upgrade=websocket
  AddOutputFilterByType DEFLATE text/event-stream
  Header set X-Version ${version}
</VirtualHost>`;
  writeFileSync(join(root, "httpd.conf"), text);
}

async function open(browser, port) {
  const tab = await browser.newPage({ ignoreHTTPSErrors: true });
  const response = await tab.goto(`https://127.0.0.1:${port}/`);
  return { tab, version: response.headers()["x-version"] };
}

async function assertFlows(tab) {
  const { echoes, events } = await tab.evaluate("seen");
  await tab.waitForFunction(`seen.breaks || (seen.echoes > ${echoes + 3} && seen.events > ${events + 3})`);
  assert.equal(await tab.evaluate("seen.breaks"), 0, "a connection broke");
}

/** The reload also retires a worker. With several pages, some are that worker's. */
async function check(browser, protocols, spoken) {
  const port = await freePort();
  configure(port, protocols, 2, "old");
  const server = await startServer([process.execPath, VHOSTD, "-d", root, "-f", "httpd.conf"], port);
  const tabs = [];
  while (tabs.length < 4) tabs.push((await open(browser, port)).tab);
  await Promise.all(tabs.map(assertFlows));
  assert.equal(
    await tabs[0].evaluate('performance.getEntriesByType("navigation")[0].nextHopProtocol'),
    spoken,
  );

  configure(port, protocols, 1, "new");
  process.kill(server.pid, "SIGUSR1");
  await delay((GRACE_SECONDS + 2.5) * 1000);
  const late = await open(browser, port);
  assert.equal(late.version, "new");
  await Promise.all(tabs.map(assertFlows));

  for (const tab of [...tabs, late.tab]) await tab.context().close();
  for (let tries = 0; tries < 50 && family(server.pid).length > 2; tries++) await delay(100);
  assert.equal(family(server.pid).length, 2, "the retired worker outlived its last connection");
  assert.equal(await server.stop(), 0);
  console.log(
    `ok  over ${spoken}, four pages kept their WebSockets and compressed event streams through a reload`,
  );
}

const browser = await launchChromium();
try {
  await check(browser, "http/1.1", "http/1.1");
  await check(browser, "h2 http/1.1", "h2");
} finally {
  await browser.close();
  application.close();
}
