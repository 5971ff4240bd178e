import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { RawClient } from "./client.js";
import { makeRoot } from "./root.js";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
export const VHOSTD = join(
  PROJECT,
  JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8")).bin.vhostd,
);

let portsTaken = 0;

/** From below the ephemeral range, and apart for each test process, so that nothing takes it meanwhile. */
export async function freePort() {
  const port = 10_000 + (process.pid % 200) * 100 + (portsTaken++ % 100);
  const server = createServer().listen(port);
  if (!(await once(server, "listening").catch(() => undefined))) return freePort();
  await once(server.close(), "close");
  return port;
}

export function execute(program, args, { env, ...options } = {}) {
  return new Promise((resolve) => {
    const settings = { env: { ...process.env, ...env }, maxBuffer: 2 ** 28, ...options };
    execFile(program, args, settings, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** Runs the built command to its end. */
export function vhostd(args, options) {
  return execute(process.execPath, [VHOSTD, ...args], options);
}

export async function curl(...args) {
  const { status, stdout, stderr } = await execute("curl", ["-sS", "--noproxy", "*", ...args]);
  if (status !== 0) throw new Error(`curl: ${status} ${stderr}`);
  return stdout;
}

export function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.destroy()))).on("error", () =>
      resolve(false),
    );
  });
}

/** Starts the built command with `PORT` set, and waits until it listens there. */
export async function start(root, args = ["-X"], { env, wrapper = [], readsOutput = true } = {}) {
  const port = env?.PORT || (await freePort());
  const [program, ...rest] = [...wrapper, process.execPath, VHOSTD, "-d", root, ...args];
  const child = spawn(program, rest, { env: { ...process.env, PORT: port, ...env } });
  const ended = once(child, "exit").then(([status, signal]) => status ?? signal);
  onTestFinished(() => child.kill("SIGKILL"));
  const server = { root, port, child, ended, stdout: "", stderr: "" };
  for (const name of readsOutput ? ["stdout", "stderr"] : ["stderr"]) {
    child[name].on("data", (text) => {
      server[name] += text;
    });
  }
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`vhostd did not start: ${server.stderr}`);
    await delay(20);
  }
  return Object.assign(server, {
    stop: () => child.kill() && ended,
    read: (name) => (existsSync(join(root, name)) ? readFileSync(join(root, name), "utf8") : ""),
    async get(path, name = "localhost", on = port) {
      const client = await RawClient.open(on);
      return client
        .get(path, { host: `${name}:${port}`, connection: "close" })
        .finally(() => client.socket.destroy());
    },
  });
}

export const PREAMBLE = "Listen ${PORT}\nPort ${PORT}\nServerName localhost\n";

export function siteRoot(lines = "", files = {}) {
  return makeRoot({ "conf/httpd.conf": PREAMBLE + lines, "htdocs/f.txt": "main", ...files });
}

export async function childrenOf(pid) {
  return (await execute("pgrep", ["-P", `${pid}`])).stdout.match(/\d+/g)?.map(Number) ?? [];
}

/** A process that has ended may stay in the table, where nothing reaps orphans. */
export async function isRunning(pid) {
  return /^\s*[^\sZ]/.test((await execute("ps", ["-o", "stat=", "-p", `${pid}`])).stdout);
}
