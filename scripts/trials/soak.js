// node scripts/trials/soak.js MINUTES [SECONDS-BETWEEN-RELOADS]
// A steady, light load of every kind, with reloads and killed workers. Memory and descriptors must stay flat, and
// only a killed worker's connections may fail. It needs php-fpm.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { Agent } from "node:http";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { certificateFiles, sslLines } from "../../test/support/certificates.js";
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
import { Http2Visitor, overHttp1, overWebSocket, startBackend } from "./soak-clients.js";

const [minutes, reloadSeconds = 60] = process.argv.slice(2).map(Number);
if (!(minutes * 60 >= 8 * reloadSeconds && reloadSeconds > 0) || !PHP_FPM) {
  console.error(
    "Usage: soak.js MINUTES [SECONDS-BETWEEN-RELOADS], with time for 8 reloads. It needs php-fpm.",
  );
  process.exit(2);
}
const PAUSE_MS = 350;
const RELOADS_FOR_EACH_KILL = 5;
/** How far the last quarter's lowest figure may be above the second quarter's. */
const SLACK = { megabytes: 10, descriptors: 10 };

const root = scratchFolder();
const [port, tlsPort, backendPort, php] = [
  await freePort(),
  await freePort(),
  await startBackend(),
  await startPhpFpm(root),
];
const [small, large] = ["s".repeat(1000), "0123456789".repeat(30_000)];
const files = {
  ...certificateFiles({ site: ["soak.test"] }),
  "htdocs/small.txt": small,
  "htdocs/large.txt": large,
  "htdocs/echo.php": '<?php echo $_SERVER["REQUEST_URI"], file_get_contents("php://input");',
  "conf/httpd.conf": `VhostRules 2.4
ServerName main.test
Listen 127.0.0.1:${port}
Listen 127.0.0.1:${tlsPort}
Workers 2
PidFile pid
ErrorLog errors
CustomLog access combined
PhpFpm unix:${php.socket}
ProxyPass /app/ http://127.0.0.1:${backendPort}/app/ upgrade=websocket
<VirtualHost *:${tlsPort}>
ServerName soak.test
Protocols h2 http/1.1
${sslLines("site")}
</VirtualHost>`,
};
writeFiles(root, files);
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

async function keepVisiting(kind, visit) {
  tallies[kind] ??= { done: 0, "lost to a kill": 0, lost: 0 };
  for (let round = 0; !isOver(); round++) {
    const from = {};
    const error = await visit(round, from).catch((thrown) => thrown);
    const result = !error ? "done" : doomed.has(from.port) ? "lost to a kill" : "lost";
    tallies[kind][result]++;
    if (result === "lost") faults.push(`${new Date().toISOString()} ${kind}: ${error.message}`);
    await delay(PAUSE_MS);
  }
}

function errand(round) {
  const body = round % 3 === 0 ? "b".repeat(20_000) : undefined;
  const echoed = (path) => ({ path, body, expected: path + (body ?? "") });
  if (round % 20 === 0) return { path: "/large.txt", expected: large };
  return [{ path: "/small.txt", expected: small }, echoed(`/echo.php?${round}`), echoed(`/app/${round}`)][
    (round % 4) % 3
  ];
}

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

const events = { reloads: 0, kills: 0 };
async function disturb() {
  for (let due = began + reloadSeconds * 1000; due < began + minutes * 60_000; due += reloadSeconds * 1000) {
    await delay(due - Date.now());
    await control("graceful").catch((error) => faults.push(`A reload failed: ${error.message}`));
    if (++events.reloads % RELOADS_FOR_EACH_KILL !== 0) continue;
    await delay(reloadSeconds * 300);
    await kill(family(server.pid).findLast((pid) => pid !== watched.worker && pid !== server.pid));
    events.kills++;
  }
}

const keptAlive = () => {
  const agent = new Agent({ keepAlive: true });
  return keepVisiting("HTTP/1.1, kept alive", (round, from) => overHttp1(port, agent, errand(round), from));
};
const http2 = (visitor) => keepVisiting("HTTP/2", (round, from) => visitor.visit(errand(round), from));
const webSocket = (reloads) =>
  keepVisiting("WebSockets", (_, from) => {
    const end = Date.now() + reloads * reloadSeconds * 1000;
    return overWebSocket(port, () => isOver() || Date.now() > end, from);
  });
await Promise.all([
  disturb(),
  keptAlive(),
  keepVisiting("HTTP/1.1, new connections", (round, from) => overHttp1(port, false, errand(round), from)),
  http2(new Http2Visitor(tlsPort)),
  ...[0, 0.5, 2.5].map(webSocket),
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
if ((await server.stop()) !== 0) faults.push("The server did not stop cleanly.");
if (faults.length > 0)
  console.log([...faults.slice(0, 20), readFileSync(join(root, "errors"), "utf8").slice(-3000)].join("\n"));
console.log(
  faults.length > 0
    ? `${faults.length} faults.`
    : "Memory and descriptors are flat, and nothing else was lost.",
);
process.exit(faults.length > 0 ? 1 : 0);
