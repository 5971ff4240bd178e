// npm run bench -- [--rounds N] [--seconds N] [--only TEXT] [--smoke] [--write]
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, release, type } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { findProgram, PROJECT, scratchFolder } from "../lib/process.js";
import { CASES, writeFiles } from "./cases.js";
import { chart } from "./chart.js";
import { runCase } from "./load.js";
import { holds, ratesTable, rateTargets, targetsTable } from "./report.js";
import { idleMemory, startUp } from "./scale.js";
import { isInstalled, peerVersion, SERVERS } from "./servers.js";

const { values: flags } = parseArgs({
  options: {
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "2" },
    only: { type: "string", default: "" },
    smoke: { type: "boolean" },
    write: { type: "boolean" },
  },
});
const rounds = flags.smoke ? 1 : Number(flags.rounds);
const seconds = flags.smoke ? 1 : Number(flags.seconds);
const progress = (line) => console.error(line);
const isChosen = (title) => title.toLowerCase().includes(flags.only.toLowerCase());

function refuse(reason) {
  console.error(reason);
  process.exit(2);
}

if (!findProgram("wrk") || !findProgram("taskset"))
  refuse("The benchmark needs Linux, taskset and wrk (Debian: apt-get install wrk).");
if (![rounds, seconds].every((count) => Number.isInteger(count) && count > 0))
  refuse("--rounds and --seconds take whole numbers.");
if (flags.write && (flags.only || flags.smoke)) refuse("--write is for a whole run.");

const peers = Object.keys(SERVERS).filter((name) => SERVERS[name].program);
for (const name of peers.filter((peer) => !isInstalled(peer))) {
  progress(
    `${name} is not installed, and is left out (Debian: apt-get install ${SERVERS[name].debianPackage}).`,
  );
}

const folder = scratchFolder();
writeFiles(folder);
const results = [];
for (const theCase of CASES.filter(({ title }) => isChosen(title))) {
  results.push(await runCase(theCase, { folder, rounds, seconds, warms: !flags.smoke }, progress));
}

const targets = rateTargets(results);
if (isChosen("Start-up")) {
  const [few, many] = [[], []];
  for (let round = 1; round <= rounds; round++) {
    few.push(await startUp(folder, 5000));
    many.push(await startUp(folder, 50_000));
    progress(`Start-up, round ${round} of ${rounds}`);
  }
  targets.push(
    {
      title: "Start-up, 50,000 vhosts over 5,000",
      values: many.map((time, round) => time / few[round]),
      most: 12,
      digits: 1,
    },
    { title: "Start-up with 50,000 vhosts, seconds", values: many },
  );
}
if (isChosen("Idle")) {
  const values = [];
  for (let round = 1; round <= rounds; round++) {
    values.push(await idleMemory(folder, 10_000));
    progress(`Idle connections, round ${round} of ${rounds}`);
  }
  targets.push({ title: "10,000 idle connections, extra MB", values, most: 150, digits: 0 });
}

const software = [`Node ${process.versions.node}`, ...peers.filter(isInstalled).map(peerVersion)];
const machine = `${cpus().length} cores (${cpus()[0].model}), ${type()} ${release().split("-")[0]}`;
const report = [
  `Measured on ${machine}, with ${software.join(", ")}.\nRounds: ${rounds}, of ${seconds} s each.`,
  targetsTable(targets),
  ratesTable(results),
].join("\n\n");
console.log(`\n${report}`);

if (flags.write) {
  const page = join(PROJECT, "docs/performance.md");
  const figures = /(?<=<!-- figures -->\n).*(?=<!-- end -->)/s;
  writeFileSync(page, readFileSync(page, "utf8").replace(figures, `${report}\n`));
  writeFileSync(join(PROJECT, "docs/performance.svg"), chart(results));
}
// A one-second run shows that the benchmark works, and nothing about speed.
process.exit(flags.smoke || targets.every(holds) ? 0 : 1);
