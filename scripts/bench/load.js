// One case under wrk: start every entrant, check its answer, then time them in turn.
import { execFile } from "node:child_process";
import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { family, fetchFrom, freePort, megabytes, startServer } from "../lib/process.js";
import { isInstalled, SERVERS } from "./servers.js";

const SUMMARY = `
done = function(summary, latency)
  local e = summary.errors
  print(string.format("RESULT %d %d %d %d %d %d", summary.requests, summary.duration, summary.bytes,
    latency:percentile(99), e.status, e.connect + e.read + e.write))
end`;

function allowedCores() {
  const [, list] = /^Cpus_allowed_list:\s*(.*)$/m.exec(readFileSync("/proc/self/status", "utf8"));
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

const [SERVER_CORE, CLIENT_CORE = SERVER_CORE] = allowedCores();

function pinned(core, command, { isUnpinned }) {
  return isUnpinned ? command : ["taskset", "-c", `${core}`, ...command];
}

/** Writes the configuration, and gives the function that starts the server. */
export async function prepare(options) {
  const port = await freePort();
  const log = options.logs ? join(options.folder, `${port}.log`) : undefined;
  const setup = { status: 200, ...options, port, log, host: `${options.host ?? "www.site1.test"}:${port}` };
  const command = pinned(SERVER_CORE, SERVERS[setup.server].command(setup), setup);
  return async () => ({ ...setup, ...(await startServer(command, port)), rounds: [] });
}

/** Returns the length of the body. */
export async function checkAnswer({ name, folder, port, host, path, status }) {
  const answer = await fetchFrom(port, host, path);
  if (answer.status !== status)
    throw new Error(`${name} answered ${path} with ${answer.status}, not ${status}`);
  if (status === 200 && !answer.body.equals(readFileSync(join(folder, "www", path)))) {
    throw new Error(`${name} answered ${path} with the wrong bytes`);
  }
  return answer.body.length;
}

async function time(entrant, seconds) {
  const { name, folder, port, host, path, status, closes, log, bodyLength } = entrant;
  const script = join(folder, "wrk.lua");
  writeFileSync(script, `${entrant.script?.(entrant) ?? ""}\n${SUMMARY}`);
  const headers = [`Host: ${host}`, ...(closes ? ["Connection: close"] : [])].flatMap((header) => [
    "-H",
    header,
  ]);
  const wrk = [
    "wrk",
    "-t1",
    "-c64",
    `-d${seconds}s`,
    "--timeout",
    "10s",
    "-s",
    script,
    ...headers,
    `http://127.0.0.1:${port}${path}`,
  ];
  const [program, ...args] = pinned(CLIENT_CORE, wrk, entrant);
  const { stdout } = await promisify(execFile)(program, args);
  const [requests, microseconds, bytes, p99, refused, broken] = /^RESULT (.*)$/m
    .exec(stdout)[1]
    .split(" ")
    .map(Number);

  // wrk counts only statuses from 400 up. A stray redirect shows as too few bytes.
  if (requests === 0 || refused !== (status === 200 ? 0 : requests) || bytes < requests * bodyLength) {
    throw new Error(`${name} gave wrong answers: ${requests} in all, ${refused} errors, ${bytes} bytes`);
  }
  if (broken > 0 && entrant.server === "vhostd") throw new Error(`${name} broke ${broken} connections`);
  if (log && statSync(log).size === 0) throw new Error(`${name} wrote no access log`);
  if (log) truncateSync(log);
  return { rate: (requests / microseconds) * 1e6, p99: p99 / 1000 };
}

export async function runCase(theCase, { folder, rounds, seconds, warms }, progress) {
  const entrants = [];
  for (const own of theCase.entrants.filter(({ server }) => isInstalled(server))) {
    const entrant = await (await prepare({ ...theCase, ...own, folder }))();
    entrant.bodyLength = await checkAnswer(entrant);
    if (warms) await time(entrant, 1);
    entrants.push(entrant);
  }
  for (let round = 0; round < rounds; round++) {
    // Each round starts one place further on, so that nobody always runs first.
    for (const index of entrants.keys()) {
      const entrant = entrants[(index + round) % entrants.length];
      entrant.rounds.push(await time(entrant, seconds));
    }
    const rates = entrants.map(({ name, rounds: done }) => `${name} ${Math.round(done.at(-1).rate)}`);
    progress(`${theCase.title}, round ${round + 1} of ${rounds}: ${rates.join(", ")}`);
  }
  for (const entrant of entrants) {
    entrant.memory = family(entrant.pid).reduce((sum, pid) => sum + megabytes(pid, "smaps_rollup", "Pss"), 0);
    await entrant.stop();
  }
  return { ...theCase, entrants };
}
