// One case under load: start every entrant, check its response, then time them in turn.
import { execFile, spawnSync } from "node:child_process";
import { readFileSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { family, freePort, megabytes, startServer } from "../lib/process.js";
import { checkResponse, keyExchange } from "./check.js";
import { clientFor } from "./clients.js";
import { BACKENDS, SERVERS } from "./servers.js";

const DEFAULTS = { root: "www", path: "/1k.txt", assets: [], vhosts: 1, host: "www.site1.test" };

function allowedCores() {
  const [, list] = /^Cpus_allowed_list:\s*(.*)$/m.exec(readFileSync("/proc/self/status", "utf8"));
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

export const TWO_CORES = allowedCores().slice(0, 2);
const [SERVER_CORE, CLIENT_CORE = SERVER_CORE] = TWO_CORES;

const pinned = (core, command) => ["taskset", "-c", `${core}`, ...command];

/** Writes the configuration, and gives the function that starts the server. */
export async function prepare(options) {
  const port = await freePort();
  const log = options.logs ? join(options.folder, `${port}.log`) : undefined;
  const setup = { ...DEFAULTS, ...options, port, log };
  setup.host += `:${port}`;
  const command = pinned(SERVER_CORE, SERVERS[setup.server].command(setup));
  return async () => ({ ...setup, ...(await startServer(command, port)), rounds: [] });
}

async function startBackend(name, folder) {
  const port = await freePort();
  return startServer(pinned(CLIENT_CORE, BACKENDS[name].command({ ...DEFAULTS, folder, port })), port);
}

/** Returns the user and system time of some processes, with all their threads. Linux reports it in hundredths. */
function processorSeconds(pids) {
  const ticks = pids.flatMap((each) =>
    readFileSync(`/proc/${each}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 15),
  );
  return ticks.reduce((sum, count) => sum + Number(count), 0) / 100;
}

/** Returns what a server's processes hold for themselves. The program's own pages are a file's, which all Nodes share. */
export function memoryOf(pid) {
  return family(pid).reduce((sum, each) => sum + megabytes(each, "smaps_rollup", "Pss_Anon"), 0);
}

/** Gives one entrant `length` seconds of load, and returns what that round measured. */
async function time(entrant, length) {
  const { name, pid, log, bodyLength, hasOwnPool } = entrant;
  const run = async (...command) => {
    const [program, ...args] = pinned(CLIENT_CORE, command);
    return (await promisify(execFile)(program, args, { timeout: length * 1000 + 30_000 })).stdout;
  };
  const usedSoFar = () => processorSeconds(hasOwnPool || entrant.hasCgi ? [pid] : family(pid));
  const before = usedSoFar();
  const { requests, seconds, bytes, p99, refused, broken } = await clientFor(entrant).load(
    entrant,
    length,
    run,
  );
  const used = usedSoFar() - before;

  // Only statuses from 400 up count as refused. A stray redirect shows as too few bytes.
  if (bytes === 0 || refused > 0 || bytes < requests * bodyLength) {
    throw new Error(`${name} gave wrong responses: ${requests} in all, ${refused} errors, ${bytes} bytes`);
  }
  if (broken > 0 && entrant.server === "vhostd") throw new Error(`${name} broke ${broken} connections`);
  if (log && statSync(log).size === 0) throw new Error(`${name} wrote no access log`);
  if (log) truncateSync(log);
  // A large body that was cut off by the end of the round counts for its share.
  const served = entrant.isLarge ? bytes / bodyLength : requests;
  entrant.lastRate = served / seconds;
  return {
    rate: entrant.lastRate,
    cost: (used / served) * 1e6,
    p99,
    memory: entrant.ceilings?.memory && memoryOf(pid),
  };
}

/** Moves the pool that a server has started to the client's core, where every other back end runs. */
function movePool({ pid }) {
  for (const each of family(pid).slice(1)) spawnSync("taskset", ["-acp", `${CLIENT_CORE}`, `${each}`]);
}

/** Starts a server and checks its response. */
async function enter(options) {
  const entrant = await (await prepare(options))();
  try {
    entrant.bodyLength = await checkResponse(entrant);
  } catch (error) {
    await entrant.stop();
    throw error;
  }
  if (entrant.fill) await time({ ...entrant, ...entrant.fill }, entrant.fill.warmSeconds);
  if (entrant.hasOwnPool) movePool(entrant);
  if (entrant.isTls && entrant.closes) entrant.group = keyExchange(entrant);
  return entrant;
}

/** Returns the entrants in a round's order. Each round starts one place further on, so that nobody is always first. */
const inOrder = (entrants, round) => entrants.map((_, index) => entrants[(index + round) % entrants.length]);

async function takeTurns(entrants, round, action) {
  for (const entrant of inOrder(entrants, round)) await action(entrant);
}

/** The order matters here too, because the load that starts last often has the core to itself at the end. */
const takeTogether = (entrants, round, action) => Promise.all(inOrder(entrants, round).map(action));

export async function runCase(theCase, { folder, rounds: asked, seconds, warms }, progress) {
  const { title, stretch = 1, warmSeconds = 2, isSimultaneous } = theCase;
  const backend = theCase.backend && (await startBackend(theCase.backend, folder));
  const entrants = [];
  for (const own of theCase.entrants) {
    try {
      entrants.push(await enter({ ...theCase, ...own, folder, backendPort: backend?.port }));
    } catch (error) {
      if (!own.isOptional) throw error;
      progress(`${title} is left out, since the ${own.name} fails it: ${error.message.split("\n")[0]}`);
    }
  }
  // A case whose rounds are longer has fewer.
  const rounds = entrants.length < theCase.entrants.length ? 0 : Math.ceil(asked / stretch);
  const forEach = isSimultaneous ? takeTogether : takeTurns;
  // Only vhostd compiles its code as it runs.
  const warmUp = (entrant) =>
    time(entrant, entrant.server === "vhostd" ? warmSeconds * (isSimultaneous ? 2 : 1) : 1);
  if (warms && rounds > 0) await forEach(entrants, 0, warmUp);
  for (let round = 0; round < rounds; round++) {
    await forEach(entrants, round, async (entrant) =>
      entrant.rounds.push(await time(entrant, seconds * stretch)),
    );
    const rates = entrants.map(
      ({ name, rounds: done }) =>
        `${name} ${Math.round(done.at(-1).rate)}/s at ${done.at(-1).cost.toFixed(1)} µs`,
    );
    progress(`${title}, round ${round + 1} of ${rounds}: ${rates.join(", ")}`);
  }
  for (const entrant of entrants) await entrant.stop();
  await backend?.stop();
  return { ...theCase, entrants };
}
