// npm run bench -- [--only TEXT]... [--against PEER]... [--rounds N] [--seconds N] [--list] [--smoke] [--write]
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, release, type } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { findProgram, PROJECT, scratchFolder } from "../lib/process.js";
import { CASES } from "./cases.js";
import { chart } from "./chart.js";
import { writeFiles } from "./files.js";
import { runCase } from "./load.js";
import { buildRelease, RELEASE } from "./release.js";
import { caseTargets, holds, ratesTable, targetsTable } from "./report.js";
import { SCALES } from "./scale.js";
import { BACKENDS, peerVersion, SERVERS } from "./servers.js";

/** Start-up and idle memory hardly vary. */
const MOST_SCALE_ROUNDS = 3;

const { values: flags } = parseArgs({
  options: {
    only: { type: "string", multiple: true },
    against: { type: "string", multiple: true },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "1" },
    list: { type: "boolean" },
    smoke: { type: "boolean" },
    write: { type: "boolean" },
  },
});
const rounds = flags.smoke ? 1 : Number(flags.rounds);
const seconds = flags.smoke ? 1 : Number(flags.seconds);
const progress = (line) => console.error(line);
const fits = (name, texts) => texts?.some((text) => name.toLowerCase().includes(text.toLowerCase())) ?? true;
const [chosen, scales] = [CASES, SCALES].map((all) => all.filter(({ title }) => fits(title, flags.only)));

function refuse(reason) {
  console.error(reason);
  process.exit(2);
}

if (flags.list) {
  for (const { title } of [...chosen, ...scales]) console.log(title);
  process.exit(0);
}
if (!findProgram("wrk") || !findProgram("taskset"))
  refuse("The benchmark needs Linux, taskset and wrk (Debian: apt-get install wrk).");
if (![rounds, seconds].every((count) => Number.isInteger(count) && count > 0))
  refuse("--rounds and --seconds take whole numbers.");
if (chosen.length + scales.length === 0) refuse("--only fits no case. --list names them.");
if (flags.write && (flags.only || flags.against || flags.smoke)) refuse("--write is for a whole run.");

const folder = scratchFolder();

function isInstalled({ program, debianPackage }, what) {
  if (!program || findProgram(program)) return true;
  progress(
    `${what} is left out, since ${program} is not installed (Debian: apt-get install ${debianPackage}).`,
  );
  return false;
}

function isAvailable(name) {
  if (!isInstalled(SERVERS[name], name)) return false;
  try {
    if (name === RELEASE) buildRelease(folder);
    return true;
  } catch (error) {
    progress(`${name} cannot be built from git, and is left out: ${error.message.trim()}`);
    return false;
  }
}

const cases = chosen.filter(({ backend, title }) => !backend || isInstalled(BACKENDS[backend], title));
const isWanted = ({ name }, index) => index === 0 || fits(name, flags.against);
const wanted = new Set(
  cases.flatMap(({ entrants }) => entrants.filter(isWanted).map(({ server }) => server)),
);
const servers = [...wanted].filter(isAvailable);

writeFiles(folder);
const results = [];
for (const theCase of cases) {
  const entrants = theCase.entrants.filter(isWanted).filter(({ server }) => servers.includes(server));
  results.push(
    await runCase({ ...theCase, entrants }, { folder, rounds, seconds, warms: !flags.smoke }, progress),
  );
}
const targets = results.flatMap(caseTargets);
for (const { title, run } of scales) {
  progress(title);
  targets.push(...(await run(folder, Math.min(rounds, MOST_SCALE_ROUNDS))));
}

const peers = servers.filter((name) => SERVERS[name].program);
const software = [`Node ${process.versions.node}`, ...peers.map(peerVersion)];
const machine = `${cpus().length} cores (${cpus()[0].model}), ${type()} ${release().split("-")[0]}`;
const groups = new Set(results.flatMap(({ entrants }) => entrants.flatMap(({ group }) => group ?? [])));
const tls = groups.size > 0 ? ` TLS keys were exchanged with ${[...groups].join(" and ")}.` : "";
const report = [
  `Measured on ${machine}, with ${software.join(", ")}.\nRounds: ${rounds}, of ${seconds} s each.${tls}`,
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
