// node scripts/trials/soak.js MINUTES [SECONDS-BETWEEN-RELOADS]
// As much load as the clients can make, on every feature, with clients that leave, reloads and killed workers. Memory
// and descriptors must stay flat, only a killed worker's connections may fail, and no request may be served by a
// configuration that had been replaced when it was sent. It needs php-fpm.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { Agent } from "node:http";
import { Agent as SecureAgent } from "node:https";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { PHP_FPM, startPhpFpm } from "../lib/php-fpm.js";
import {
  descriptorCount,
  family,
  freePort,
  megabytes,
  scratchFolder,
  startServer,
  VHOSTD,
  writeFiles,
} from "../lib/process.js";
import { Http2Visitor, overHttp1, overWebSocket, sendAndLeave, startBackend } from "./soak-clients.js";
import { configuration, ERRANDS, FILES, UNFINISHED } from "./soak-site.js";

const [minutes, reloadSeconds = 10] = process.argv.slice(2).map(Number);
if (!(minutes * 60 >= 8 * reloadSeconds && reloadSeconds > 0) || !PHP_FPM) {
  console.error(
    "Usage: soak.js MINUTES [SECONDS-BETWEEN-RELOADS], with time for 8 reloads. It needs php-fpm.",
  );
  process.exit(2);
}
const RELOADS_FOR_EACH_KILL = 5;
/** How far the last quarter's lowest figure may be above the second quarter's. */
const SLACK = { megabytes: 20, descriptors: 20 };

const root = scratchFolder();
const [port, tlsPort, backendPorts, php] = [
  await freePort(),
  await freePort(),
  [await startBackend(), await startBackend()],
  await startPhpFpm(root, { children: 4 }),
];
const configure = (generation, workers) =>
  writeFiles(root, {
    "conf/httpd.conf": configuration({
      root,
      port,
      tlsPort,
      backendPorts,
      phpSocket: php.socket,
      generation,
      workers,
    }),
  });
writeFiles(root, FILES);
configure(0, 2);
const server = await startServer([process.execPath, VHOSTD, "-d", root], tlsPort);
const control = (...args) => promisify(execFile)(process.execPath, [VHOSTD, "-d", root, "-k", ...args]);
while (family(server.pid).length < 3) await delay(100);
await delay(2000);

const began = Date.now();
const isOver = () => Date.now() > began + minutes * 60_000;
const tallies = {};
const faults = [];
/** The client ports of the connections that the last killed worker had. */
let doomed = new Set();
const events = { reloads: 0, kills: 0 };

async function keepVisiting(kind, visit) {
  tallies[kind] ??= { done: 0, "lost to a kill": 0, lost: 0 };
  while (!isOver()) {
    const from = {};
    const error = await visit(from).catch((thrown) => thrown);
    const result = !error ? "done" : doomed.has(from.port) ? "lost to a kill" : "lost";
    tallies[kind][result]++;
    if (result === "lost") faults.push(`${new Date().toISOString()} ${kind}: ${error.message}`);
    if (error) await delay(100);
  }
}

const anyOf = (list) => list[Math.floor(Math.random() * list.length)];
let errands = 0;
const errand = () => ({ ...anyOf(ERRANDS)(errands++), generation: events.reloads });

/** It is frozen first, so that it takes no connection after its sockets have been listed. */
async function kill(pid) {
  process.kill(pid, "SIGSTOP");
  while (!/^State:\s*T/m.test(readFileSync(`/proc/${pid}/status`, "utf8"))) await delay(1);
  const own = new Set(readdirSync(`/proc/${pid}/fd`).map((name) => readlinkSync(`/proc/${pid}/fd/${name}`)));
  const sockets = readFileSync("/proc/net/tcp", "utf8")
    .split("\n")
    .map((line) => line.trim().split(/\s+/));
  doomed = new Set(
    sockets
      .filter((row) => own.has(`socket:[${row[9]}]`))
      .map((row) => Number.parseInt(row[2].slice(-4), 16)),
  );
  process.kill(pid, "SIGKILL");
  // New connections soon use the same ports again.
  setTimeout(() => doomed.clear(), 3000);
}

// One worker is never killed, since a new process would hide a leak.
const watched = { primary: server.pid, worker: family(server.pid)[1] };
const samples = [];
const sampler = setInterval(() => {
  const figures = (pid) => ({
    megabytes: megabytes(pid, "status", "VmRSS"),
    descriptors: descriptorCount(pid),
  });
  samples.push({ primary: figures(watched.primary), worker: figures(watched.worker) });
}, 1000);

async function disturb() {
  for (let due = began + reloadSeconds * 1000; due < began + minutes * 60_000; due += reloadSeconds * 1000) {
    await delay(due - Date.now());
    // Now and then a third worker is started, and the next reload retires it.
    configure(events.reloads + 1, events.reloads % RELOADS_FOR_EACH_KILL === 0 ? 3 : 2);
    await control("graceful").catch((error) => faults.push(`A reload failed: ${error.message}`));
    if (++events.reloads % RELOADS_FOR_EACH_KILL !== 0) continue;
    await delay(reloadSeconds * 300);
    await kill(family(server.pid).findLast((pid) => pid !== watched.worker && pid !== server.pid));
    events.kills++;
  }
}

const times = (count, kind, visit) => Array.from({ length: count }, () => keepVisiting(kind, visit));
const http1 = (to) => (from) => overHttp1(to, errand(), from);
const [visitor, canceller] = [new Http2Visitor(tlsPort), new Http2Visitor(tlsPort)];
const webSocket = (reloads) =>
  keepVisiting("WebSockets", (from) => {
    const end = Date.now() + reloads * reloadSeconds * 1000;
    return overWebSocket(port, () => isOver() || Date.now() > end, from);
  });
await Promise.all([
  disturb(),
  ...times(8, "HTTP/1.1, kept alive", http1({ port, agent: new Agent({ keepAlive: true }) })),
  ...times(2, "HTTP/1.1, new connections", http1({ port, agent: false })),
  ...times(
    4,
    "HTTPS, kept alive",
    http1({ port: tlsPort, isSecure: true, agent: new SecureAgent({ keepAlive: true }) }),
  ),
  ...times(1, "HTTPS, new connections", http1({ port: tlsPort, isSecure: true, agent: new SecureAgent() })),
  ...times(8, "HTTP/2", (from) => visitor.visit(errand(), from)),
  ...times(1, "HTTP/2, cancelled", (from) => canceller.cancel(errand(), from)),
  ...times(2, "Clients that leave", () => sendAndLeave(port, anyOf(UNFINISHED))),
  ...times(1, "Handshakes that are left", () => sendAndLeave(tlsPort, "\x16\x03\x01")),
  ...[0, 0.5, 2].map(webSocket),
]);
clearInterval(sampler);

const status = JSON.parse((await control("status", "--json")).stdout);
if (status.workerDeaths !== events.kills)
  faults.push(`${status.workerDeaths} workers died, of which ${events.kills} were killed.`);
for (const [kind, { done }] of Object.entries(tallies))
  if (done === 0) faults.push(`Nothing was done over ${kind}.`);

// The lowest figure is nearest to what is held. V8's young generation swings by 30 MB, so a short run may mislead.
const lowest = {};
for (const name of Object.keys(watched)) {
  for (const [figure, slack] of Object.entries(SLACK)) {
    const quarters = [0, 1, 2, 3].map((quarter) => {
      const part = samples.slice((quarter * samples.length) / 4, ((quarter + 1) * samples.length) / 4);
      return Math.round(
        part.reduce((least, sample) => Math.min(least, sample[name][figure]), Number.POSITIVE_INFINITY),
      );
    });
    lowest[`${name}, ${figure}`] = Object.fromEntries(
      quarters.map((value, at) => [`quarter ${at + 1}`, value]),
    );
    if (quarters[3] > quarters[1] + slack)
      faults.push(`The ${name}'s ${figure} grew: ${quarters.join(", ")}.`);
  }
}
console.table(tallies);
console.table(lowest);
console.log(
  `${events.reloads} reloads, ${events.kills} workers killed, ${status.total.requests} requests counted by the server.`,
);
const unexpected = readFileSync(join(root, "errors"), "utf8").match(/^.*A (connection|stream) failed.*$/gm);
faults.push(...(unexpected ?? []));
if ((await server.stop()) !== 0) faults.push("The server did not stop cleanly.");
if (faults.length > 0)
  console.log([...faults.slice(0, 20), readFileSync(join(root, "errors"), "utf8").slice(-3000)].join("\n"));
console.log(
  faults.length > 0
    ? `${faults.length} faults.`
    : "Memory and descriptors are flat, and nothing else was lost.",
);
process.exit(faults.length > 0 ? 1 : 0);
