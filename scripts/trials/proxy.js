// The proxy's trials: memory and descriptors under load, and stock back ends at the edge of their time-outs.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer, request as httpRequest } from "node:http";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import { findProgram, freePort, scratchFolder, startServer } from "../lib/process.js";
import {
  assertDescriptorsReturn,
  assertGrowthUnder,
  download,
  request,
  send,
  trialIn,
} from "../lib/trial.js";

const GIB = 2 ** 30;
const MAX_GROWTH_MB = 64;
const root = scratchFolder();
mkdirSync(join(root, "htdocs"));
writeFileSync(join(root, "htdocs/small"), "small");

function* gibibyte() {
  const block = randomBytes(2 ** 16);
  for (let sent = 0; sent < GIB; sent += block.length) yield block;
}

async function count(stream) {
  let length = 0;
  for await (const chunk of stream) length += chunk.length;
  return length;
}

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

const ignore = () => undefined;

const ROUTES = {
  "/huge": (_, response) => pipeline(gibibyte(), response.setHeader("Content-Length", GIB)),
  "/chunks": (_, response) => pipeline(gibibyte(), response.setHeader("Content-Type", "text/plain")),
  "/count": async (asked, response) => response.end(`${await count(asked)}`),
  "/late": (asked, response) => delay(1500).then(() => ROUTES["/count"](asked, response)),
  "/never": async () => undefined,
};

const application = createHttpServer((asked, response) => ROUTES[asked.url](asked, response).catch(ignore));
application.on("upgrade", (_, socket) => {
  socket.write("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n");
  pipeline(socket, socket).catch(ignore);
});
const applicationPort = await listen(application);

const PROXY = `VhostRules 2.4
AddOutputFilterByType DEFLATE text/plain
ProxyPass /app/ http://127.0.0.1:${applicationPort}/ upgrade=websocket ttl=1`;
const trial = (title, run, lines = PROXY) => trialIn(root, title, run, { lines });

function ask({ port }, method, path, headers) {
  return httpRequest({ host: "127.0.0.1", port, method, path, headers, agent: false });
}

async function stalled(stream) {
  await delay(1500);
  return count(stream);
}

for (const path of ["/app/huge", "/app/chunks"]) {
  await trial(`1 GiB from ${path}, to a client that stalls at first`, async (server) => {
    const [response] = await once(ask(server, "GET", path).end(), "response");
    assert.equal(await stalled(response), GIB);
    return assertGrowthUnder(server, MAX_GROWTH_MB);
  });
}

for (const [framing, headers] of Object.entries({ "a length": { "Content-Length": GIB }, chunks: {} })) {
  await trial(`1 GiB with ${framing}, to a back end that stalls at first`, async (server) => {
    const upload = ask(server, "POST", "/app/late", headers);
    const [[response]] = await Promise.all([once(upload, "response"), pipeline(gibibyte(), upload)]);
    assert.equal(`${await response.toArray()}`, `${GIB}`);
    return assertGrowthUnder(server, MAX_GROWTH_MB);
  });
}

await trial("1 GiB there and back through a tunnel, whose client stalls at first", async (server) => {
  const asked = ask(server, "GET", "/app/", { Connection: "Upgrade", Upgrade: "websocket" }).end();
  const [, socket] = await once(asked, "upgrade");
  Readable.from(gibibyte()).pipe(socket);
  assert.equal(await stalled(socket), GIB);
  await assertDescriptorsReturn(server);
  return assertGrowthUnder(server, MAX_GROWTH_MB);
});

await trial("50 clients never read 1 GiB, half of them with gzip", async (server) => {
  const codings = Array.from({ length: 50 }, (_, index) => (index % 2 ? "gzip" : "identity"));
  const sockets = codings.map((coding) =>
    send(server, request("/app/chunks", `Host: a\r\nAccept-Encoding: ${coding}`)),
  );
  await delay(3000);
  const result = assertGrowthUnder(server, 100);
  for (const socket of sockets) socket.destroy();
  await assertDescriptorsReturn(server);
  return result;
});

await trial("600 clients leave: before the response, within it, and within an upload", async (server) => {
  const upload = "POST /app/count HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf";
  const sockets = Array.from({ length: 400 }, (_, index) =>
    send(server, index % 2 ? upload : request("/app/never")),
  );
  for (let done = 0; done < 200; done += 20)
    await Promise.all(Array.from({ length: 20 }, () => download(server, "/app/huge", 100_000)));
  for (const socket of sockets) socket.destroy();
  await assertDescriptorsReturn(server);
  return "every descriptor came back";
});

/** A slow link, so that a request can cross the back end's close for 300 ms and not for a few microseconds. */
function slowLinkTo(port) {
  const pass = (from, to) =>
    from
      .on("data", (bytes) => setTimeout(() => to.write(bytes), 150))
      .on("close", () => setTimeout(() => to.destroy(), 150))
      .on("error", ignore);
  return listen(
    createServer((near) => {
      const far = connect(port, "127.0.0.1");
      pass(near, far);
      pass(far, near);
    }),
  );
}

async function startGunicorn(...flags) {
  const source = "def app(env, start):\n    start('200 OK', [])\n    return [env['wsgi.input'].read()]\n";
  writeFileSync(join(root, "app.py"), source);
  const port = await freePort();
  await startServer(
    [findProgram("gunicorn"), "--chdir", root, "-b", `127.0.0.1:${port}`, ...flags, "app:app"],
    port,
  );
  return port;
}

const stock = [applicationPort];
if (findProgram("gunicorn")) stock.push(await startGunicorn(), await startGunicorn("--threads", "4"));
else console.log("skipped  gunicorn: it is not installed");

// Each pause has a link of its own, and so a pool of its own.
const PAUSES_MS = Array.from({ length: 36 }, (_, index) => index * 200);
const links = await Promise.all(
  stock.flatMap((port) => PAUSES_MS.map(async (ms) => [await slowLinkTo(port), ms])),
);

await trial(
  "A POST after each pause from 0 to 7 s, to stock Node and gunicorn",
  async (server) => {
    const post = async (link, ms) => {
      const [response] = await once(ask(server, "POST", `/${link}/count`).end("body"), "response");
      assert.equal(response.resume().statusCode, 200, `after ${ms} ms`);
    };
    await Promise.all(
      links.map(([link, ms]) =>
        post(link, 0)
          .then(() => delay(ms))
          .then(() => post(link, ms)),
      ),
    );
    return `${2 * links.length} requests, and no 502`;
  },
  links.map(([link]) => `ProxyPass /${link}/ http://127.0.0.1:${link}/`).join("\n"),
);

process.exit();
