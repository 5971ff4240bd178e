// One case under wrk: start every entrant, check its response, then time them in turn.
import { execFile } from "node:child_process";
import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { family, freePort, megabytes, startServer } from "../lib/process.js";
import { checkResponse, keyExchange, requestHeaders } from "./check.js";
import { BACKENDS, SERVERS } from "./servers.js";

const DEFAULTS = { root: "www", path: "/1k.txt", status: 200, vhosts: 1, stretch: 1, host: "www.site1.test" };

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
  const setup = { ...DEFAULTS, ...options, port, log };
  setup.host += `:${port}`;
  const command = pinned(SERVER_CORE, SERVERS[setup.server].command(setup), setup);
  return async () => ({ ...setup, ...(await startServer(command, port)), rounds: [] });
}

async function startBackend(name, folder) {
  const port = await freePort();
  return startServer(pinned(CLIENT_CORE, BACKENDS[name].command({ ...DEFAULTS, folder, port }), {}), port);
}

/** User and system time, of every process and thread of a server. Linux reports it in hundredths. */
function processorSeconds(pid) {
  const ticks = family(pid).flatMap((each) =>
    readFileSync(`/proc/${each}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 15),
  );
  return ticks.reduce((sum, count) => sum + Number(count), 0) / 100;
}

async function time(entrant, seconds) {
  const { name, folder, port, path, status, isTls, log, bodyLength } = entrant;
  const script = join(folder, "wrk.lua");
  writeFileSync(script, `${entrant.script?.(entrant) ?? ""}\n${SUMMARY}`);
  const headers = Object.entries(requestHeaders(entrant)).flatMap((field) => ["-H", field.join(": ")]);
  const url = `${isTls ? "https" : "http"}://127.0.0.1:${port}${path}`;
  const wrk = [
    "wrk",
    "-t1",
    "-c64",
    `-d${seconds * entrant.stretch}s`,
    "--timeout",
    "10s",
    "-s",
    script,
    ...headers,
    url,
  ];
  const [program, ...args] = pinned(CLIENT_CORE, wrk, entrant);
  const before = processorSeconds(entrant.pid);
  const { stdout } = await promisify(execFile)(program, args);
  const used = processorSeconds(entrant.pid) - before;
  const [requests, microseconds, bytes, p99, refused, broken] = /^RESULT (.*)$/m
    .exec(stdout)[1]
    .split(" ")
    .map(Number);

  // wrk counts only statuses from 400 up. A stray redirect shows as too few bytes.
  if (bytes === 0 || refused !== (status === 200 ? 0 : requests) || bytes < requests * bodyLength) {
    throw new Error(`${name} gave wrong responses: ${requests} in all, ${refused} errors, ${bytes} bytes`);
  }
  if (broken > 0 && entrant.server === "vhostd") throw new Error(`${name} broke ${broken} connections`);
  if (log && statSync(log).size === 0) throw new Error(`${name} wrote no access log`);
  if (log) truncateSync(log);
  // A large body that was cut off by the end of the round counts for its share.
  const served = entrant.isLarge ? bytes / bodyLength : requests;
  return { rate: (served / microseconds) * 1e6, cost: (used / served) * 1e6, p99: p99 / 1000 };
}

export async function runCase(theCase, { folder, rounds, seconds, warms }, progress) {
  const backend = theCase.backend && (await startBackend(theCase.backend, folder));
  const entrants = [];
  for (const own of theCase.entrants) {
    const entrant = await (await prepare({ ...theCase, ...own, folder, backendPort: backend?.port }))();
    entrant.bodyLength = await checkResponse(entrant);
    if (entrant.isTls) entrant.group = keyExchange(entrant);
    if (warms) await time(entrant, 1);
    entrants.push(entrant);
  }
  for (let round = 0; round < rounds; round++) {
    // Each round starts one place further on, so that nobody always runs first.
    for (const index of entrants.keys()) {
      const entrant = entrants[(index + round) % entrants.length];
      entrant.rounds.push(await time(entrant, seconds));
    }
    const rates = entrants.map(
      ({ name, rounds: done }) =>
        `${name} ${Math.round(done.at(-1).rate)}/s at ${done.at(-1).cost.toFixed(1)} µs`,
    );
    progress(`${theCase.title}, round ${round + 1} of ${rounds}: ${rates.join(", ")}`);
  }
  for (const entrant of entrants) {
    entrant.memory = family(entrant.pid).reduce((sum, pid) => sum + megabytes(pid, "smaps_rollup", "Pss"), 0);
    await entrant.stop();
  }
  await backend?.stop();
  return { ...theCase, entrants };
}
