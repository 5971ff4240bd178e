// The HTTPS trials that are too heavy for the test suite: reloads under load, memory, 10,000 certificates. Linux only.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:https";
import { connect as connectPlain } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { connect, createSecureContext } from "node:tls";
import { makeCertificate, sslLines } from "../../test/support/certificates.js";
import {
  descriptorCount,
  family,
  freePort,
  megabytes,
  scratchFolder,
  startServer,
  VHOSTD,
} from "../lib/process.js";

const root = scratchFolder();
const write = (name, text) => writeFileSync(join(root, name), text);
mkdirSync(join(root, "htdocs"));
for (const [name, size] of Object.entries({ small: 1024, medium: 2 ** 20, huge: 2 ** 30 })) {
  write(`htdocs/${name}`, "");
  truncateSync(join(root, "htdocs", name), size);
}

const authority = makeCertificate(["authority"], { isAuthority: true });
const issuer = makeCertificate(["issuer"], { isAuthority: true, issuer: authority });
const secureContext = createSecureContext({ ca: authority.cert });

function issue(name, label = name) {
  const { cert, key } = makeCertificate([`${name}.test`], { issuer, label });
  write(`${name}.crt`, cert + issuer.cert);
  write(`${name}.key`, key);
}

function configure(port, names, workers) {
  const vhosts = names.map(
    (name) => `<VirtualHost *>\nServerName ${name}.test\n${sslLines(name)}\n</VirtualHost>`,
  );
  const main = ["VhostRules 2.4", `Listen 127.0.0.1:${port}`, "ServerName localhost", "DocumentRoot htdocs"];
  const tuning = [`Workers ${workers}`, "ErrorLog error.log", "LogLevel info", "MaxKeepAliveRequests 0"];
  write("httpd.conf", [...main, ...tuning, ...vhosts].join("\n"));
}

/** Verifies the chain and the name, and gives the certificate's label and the body's length. */
function fetchSecurely({ port }, name, path, agent = false) {
  const host = `${name}.test`;
  const options = {
    host: "127.0.0.1",
    port,
    path,
    agent,
    servername: host,
    headers: { host },
    secureContext,
  };
  return new Promise((resolve, reject) => {
    get(options, (response) => {
      const label = response.socket.getPeerCertificate().subject?.O;
      if (response.statusCode !== 200) reject(new Error(`${path} got ${response.statusCode}`));
      response.toArray().then((chunks) => resolve({ label, length: Buffer.concat(chunks).length }), reject);
    }).on("error", reject);
  });
}

async function reload({ pid }) {
  const count = () => readFileSync(join(root, "error.log"), "utf8").match(/Reloaded/g)?.length ?? 0;
  const before = count();
  process.kill(pid, "SIGHUP");
  for (const giveUp = Date.now() + 60_000; count() === before; await delay(10))
    assert.ok(Date.now() < giveUp, "a reload did not finish");
}

const resident = (pid) => megabytes(pid, "status", "VmRSS");

/** What a server's processes have used so far. Unlike the time on a clock, it holds on a busy machine. */
function processorSeconds({ pid }) {
  const fields = family(pid).flatMap((each) =>
    readFileSync(`/proc/${each}/stat`, "utf8").split(") ").at(-1).split(" ").slice(11, 13),
  );
  return fields.reduce((sum, ticks) => sum + ticks / 100, 0);
}

async function trial(title, names, flags, run) {
  const port = await freePort();
  for (const name of names) issue(name);
  configure(port, names, 1);
  const server = await startServer(
    [process.execPath, VHOSTD, ...flags, "-d", root, "-f", "httpd.conf"],
    port,
  );
  await fetchSecurely(server, names.at(-1), "/small");
  const result = await run(server, names);
  await fetchSecurely(server, names[0], "/small");
  assert.equal(await server.stop(), 0);
  console.log(`ok  ${title}: ${result}`);
}

await trial("20 reloads under HTTPS load, each with a new certificate", ["a"], [], async (server, names) => {
  const labels = new Set();
  let [isOver, requests] = [false, 0];
  async function client(agent, path, wanted) {
    for (; !isOver; requests++) {
      const { label, length } = await fetchSecurely(server, "a", path, agent);
      assert.equal(length, wanted);
      labels.add(label);
    }
    if (agent) agent.destroy();
  }
  async function reloads() {
    for (let round = 1; round <= 20; round++) {
      issue("a", `renewal ${round}`);
      // Workers come and go too.
      configure(server.port, names, 1 + (round % 2));
      await reload(server);
      await delay(200);
    }
    isOver = true;
  }
  const clients = Array.from({ length: 4 }, () => [
    client(false, "/small", 1024),
    client(new Agent({ keepAlive: true }), "/small", 1024),
    client(new Agent({ keepAlive: true }), "/medium", 2 ** 20),
  ]);
  await Promise.all([reloads(), ...clients.flat()]);
  assert.ok(labels.size > 10, "the renewed certificates were not served");
  return `${requests} requests, and none lost`;
});

await trial("50 HTTPS clients never read 1 GiB, and 500 handshakes stall", ["a"], ["-X"], async (server) => {
  const before = { memory: resident(server.pid), descriptors: descriptorCount(server.pid) };
  const request = (path) => `GET ${path} HTTP/1.1\r\nHost: a.test\r\n\r\n`;
  const send = (socket, text) => {
    socket.on("error", () => undefined).write(text, "latin1");
    return socket;
  };
  const secure = () => connect({ host: "127.0.0.1", port: server.port, servername: "a.test", secureContext });
  const sockets = [
    ...Array.from({ length: 50 }, () => send(secure(), request("/huge"))),
    send(secure(), request("/small").repeat(4_000_000)),
  ];
  while (sockets.length < 551) {
    sockets.push(send(connectPlain(server.port, "127.0.0.1"), `\x16\x03\x01\x40\x00${"x".repeat(16_000)}`));
    await once(sockets.at(-1), "connect");
  }
  await delay(3000);
  await fetchSecurely(server, "a", "/small");
  const growth = megabytes(server.pid, "status", "VmHWM") - before.memory;
  assert.ok(growth < 150, `the server grew by ${growth} MB`);
  for (const socket of sockets) socket.destroy();
  for (let tries = 0; descriptorCount(server.pid) > before.descriptors; await delay(100))
    assert.ok(tries++ < 100, "descriptors were left open");
  return `${growth.toFixed(0)} MB extra at the peak, of 150 allowed`;
});

const MANY = Array.from({ length: 10_000 }, (_, index) => `site${index}`);

await trial("10,000 vhosts with a certificate each", MANY, [], async (server, names) => {
  const startUp = processorSeconds(server);
  const [primary, worker] = family(server.pid);
  const idle = [primary, worker].map((pid) => resident(pid).toFixed(0));
  const queue = names.values();
  await Promise.all(
    Array.from({ length: 4 }, async () => {
      for (const name of queue) assert.equal((await fetchSecurely(server, name, "/small")).label, name);
    }),
  );
  const busy = resident(worker);
  assert.ok(busy < 600, `the worker grew to ${busy} MB`);
  const before = processorSeconds(server);
  await reload(server);
  const reloading = processorSeconds(server) - before;
  return (
    `${startUp.toFixed(1)} processor seconds to start, ${reloading.toFixed(1)} to reload; primary ${idle[0]} MB, ` +
    `worker ${idle[1]} MB, and ${busy.toFixed(0)} MB after a handshake with each`
  );
});
