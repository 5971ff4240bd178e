// node scripts/checks/releases.js [--count N] [--first SEED] [--builds FOLDER] [--program FILE]
// Plays the stored server roots, and random guards in <IfModule> blocks, against every release and this build.
// It fails where a promise is broken.
// --builds keeps the releases' builds for the next run. --program is judged in place of this build.
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:http";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { Random } from "../compare/random.js";
import { freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { buildRelease, isShallowClone, RELEASES, releaseProgram } from "../lib/releases.js";
import { scenario } from "./releases/scenario.js";
import { playStored } from "./releases/stored.js";
import { fault } from "./releases/verdict.js";

if (isShallowClone()) {
  console.log("skipped  the releases: a shallow clone lacks them. git fetch --unshallow brings them");
  process.exit(0);
}

const scratch = scratchFolder();
const option = (fallback) => ({ type: "string", default: fallback });
const { values: options } = parseArgs({
  options: { count: option("40"), first: option("0"), builds: option(scratch), program: option(VHOSTD) },
});

const CLIENTS = [{ localAddress: "127.0.0.1" }, { localAddress: "127.0.0.7" }, { auth: "ann:secret" }];

const portsUsed = new Set();

/** The programs start together, and the system may offer two of them one port. */
async function unusedPort() {
  const port = await freePort();
  if (portsUsed.has(port)) return unusedPort();
  portsUsed.add(port);
  return port;
}

function layOut(files, port) {
  const root = mkdtempSync(join(scratch, "root-"));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), `${text.replaceAll("@ROOT@", root).replaceAll("@PORT@", port)}\n`);
  }
  return root;
}

function statusOf(request) {
  return new Promise((resolve, reject) => {
    get(request, (response) => response.resume().on("end", () => resolve(response.statusCode))).on(
      "error",
      (cause) => reject(new Error(`${request.path} on port ${request.port} got no response`, { cause })),
    );
  });
}

/** Undefined if the program refuses to start. */
async function statuses(program, files, requests) {
  const port = await unusedPort();
  const command = [process.execPath, program, "-X", "-d", layOut(files, port), "-f", "httpd.conf"];
  const server = await startServer(command, port).catch(() => undefined);
  if (!server) return undefined;
  const agent = new Agent({ keepAlive: true });
  const all = [];
  for (const { path, client } of requests)
    all.push(await statusOf({ host: "127.0.0.1", port, path, agent, ...client }));
  agent.destroy();
  await server.stop();
  return all;
}

for (const commit of RELEASES) buildRelease(options.builds, commit);
const programs = [...RELEASES.map((commit) => releaseProgram(options.builds, commit)), options.program];

const totals = { starts: RELEASES.map(() => 0), compared: 0, broken: 0 };
for (let format = 1; format <= RELEASES.length; format++) {
  for (const program of programs.slice(format - 1)) {
    const { expected, actual } = await playStored(program, format, mkdtempSync(join(scratch, "stored-")));
    const wrong = actual.filter((line, index) => line !== expected[index]);
    totals.compared += actual.length;
    totals.broken += wrong.length;
    for (const line of wrong) console.log(`Format ${format} on ${program}: ${line}`);
  }
}
for (let seed = Number(options.first); seed < Number(options.first) + Number(options.count); seed++) {
  const { files, trees } = scenario(new Random(seed));
  const requests = trees.flatMap((tree) =>
    tree.paths.flatMap((path) => CLIENTS.map((client) => ({ tree, path, client }))),
  );
  const earlier = await Promise.all(programs.map((program) => statuses(program, files, requests)));
  const now = earlier.pop();
  for (const [index, started] of earlier.entries()) if (started) totals.starts[index]++;
  if (!earlier.some(Boolean)) continue;
  if (!now) {
    totals.broken++;
    console.log(`Seed ${seed}: a configuration no longer starts.\n${files["httpd.conf"]}\n`);
    continue;
  }
  const shown = new Set();
  for (const [at, { tree, path, client }] of requests.entries()) {
    const before = earlier.map((all) => all?.[at]);
    const wrong = fault(tree, before, now[at]);
    totals.compared++;
    if (!wrong) continue;
    totals.broken++;
    if (shown.has(tree)) continue;
    shown.add(tree);
    const history = RELEASES.map((commit, index) => `${commit} ${before[index] ?? "does not start"}`).join(
      ", ",
    );
    console.log(
      `Seed ${seed}: ${wrong}. ${path} ${JSON.stringify(client)}: ${history}, now ${now[at]}\n${tree.text}\n`,
    );
  }
}
const starts = RELEASES.map((commit, index) => `${commit} started ${totals.starts[index]}`).join(", ");
console.log(
  `${totals.broken} broken in ${totals.compared} responses. Of ${options.count} configurations, ${starts}.`,
);
// A release that never starts would make every comparison pass.
process.exit(totals.broken > 0 || totals.starts.includes(0) ? 1 : 0);
