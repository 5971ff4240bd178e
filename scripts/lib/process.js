// Starting, watching and stopping servers on loopback, for the scripts here.
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { get } from "node:http";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
export const VHOSTD = join(PROJECT, "dist/cli/main.js");

const running = new Set();
const scratchFolders = [];
process.on("exit", () => {
  for (const child of running) child.kill();
  for (const folder of scratchFolders) rmSync(folder, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** A folder that an unprivileged worker can read, removed when the script ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "vhostd-"));
  chmodSync(folder, 0o755);
  scratchFolders.push(folder);
  return folder;
}

export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
}

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

const portsGiven = new Set();

/** Never the same one twice, since the first may not have been bound yet. */
export async function freePort() {
  const server = createServer().listen(0);
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  if (portsGiven.has(port)) return freePort();
  portsGiven.add(port);
  return port;
}

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => {
      socket.destroy();
      resolve(true);
    }).on("error", () => resolve(false));
  });
}

/** Runs a command, and settles once it listens on the port. `stop` sends TERM and gives the exit status. */
export async function startServer([program, ...args], port, options = {}) {
  const child = spawn(program, args, { stdio: ["ignore", "ignore", "pipe"], ...options });
  running.add(child);
  let said = "";
  child.stderr.on("data", (text) => {
    said = (said + text).slice(-2000);
  });
  const ended = once(child, "exit").finally(() => running.delete(child));
  for (const giveUp = Date.now() + 60_000; !(await isListening(port)); await delay(5)) {
    if (!running.has(child) || Date.now() > giveUp) throw new Error(`${program} did not start: ${said}`);
  }
  const stop = async () => {
    child.kill();
    return (await ended)[0];
  };
  return { pid: child.pid, port, stop };
}

export function fetchFrom(port, host, path) {
  return new Promise((resolve, reject) => {
    get({ host: "127.0.0.1", port, path, headers: { host }, agent: false }, async (response) => {
      resolve({ status: response.statusCode, body: Buffer.concat(await response.toArray()) });
    }).on("error", reject);
  });
}

/** A process and its descendants. This and the rest read Linux's /proc. */
export function family(pid) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap(
    (task) => readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").match(/\d+/g) ?? [],
  );
  return [pid, ...children.flatMap((child) => family(Number(child)))];
}

/** A figure from /proc in MB, such as `status`'s `VmRSS`. */
export function megabytes(pid, file, field) {
  const [, kibibytes] = new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(
    readFileSync(`/proc/${pid}/${file}`, "utf8"),
  );
  return (kibibytes * 1024) / 1e6;
}

export function descriptorCount(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}
