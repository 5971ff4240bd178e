// npm run bench -- [--only TEXT]... [--skip TEXT]... [--against PEER]... [--baseline CHECKOUT]
//                  [--rounds N] [--seconds N] [--list] [--smoke] [--write]
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus, release, type } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { findProgram, PROJECT, scratchFolder } from "../lib/process.js";
import { caseBeside, scaleBeside } from "./baseline.js";
import { CASES } from "./cases.js";
import { chart } from "./chart.js";
import { clientFor } from "./clients.js";
import { writeFiles } from "./files.js";
import { runCase } from "./load.js";
import { figuresOf, shortfall, table } from "./report.js";
import { runScale, SCALES } from "./scale.js";
import { BACKENDS, peerVersion, SERVERS, vhostdCommand } from "./servers.js";

/** Start-up and memory hardly vary. */
const MAX_SCALE_ROUNDS = 3;

const { values: flags } = parseArgs({
  options: {
    only: { type: "string", multiple: true },
    skip: { type: "string", multiple: true, default: [] },
    against: { type: "string", multiple: true },
    baseline: { type: "string" },
    rounds: { type: "string", default: "10" },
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
const isChosen = ({ title }) => fits(title, flags.only) && !fits(title, flags.skip);
const baseline = flags.baseline && resolve(flags.baseline);
const chosen = CASES.filter(isChosen).map((each) => (baseline ? caseBeside(baseline, each) : each));
const scales = SCALES.filter(isChosen).map((each) => (baseline ? scaleBeside(baseline, each) : each));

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
if (chosen.length + scales.length === 0) refuse("No case is chosen. --list names them.");
if (baseline && !existsSync(vhostdCommand(baseline)[1]))
  refuse(`${baseline} is no built checkout of vhostd.`);
if (flags.write && (flags.only || flags.skip.length > 0 || flags.against || baseline || flags.smoke))
  refuse("--write is for a whole run.");

const folder = scratchFolder();

function isInstalled({ program, debianPackage }, what) {
  if (!program || findProgram(program)) return true;
  progress(
    `${what} is left out, since ${program} is not installed (Debian: apt-get install ${debianPackage}).`,
  );
  return false;
}

const cases = chosen.filter((theCase) =>
  [clientFor(theCase), BACKENDS[theCase.backend] ?? {}].every((needed) => isInstalled(needed, theCase.title)),
);
const isWanted = ({ name }, index) => index === 0 || fits(name, flags.against);
const wanted = new Set(
  cases.flatMap(({ entrants }) => entrants.filter(isWanted).map(({ server }) => server)),
);
const servers = [...wanted].filter((name) => isInstalled(SERVERS[name], name));

writeFiles(folder);
const results = [];
for (const theCase of cases) {
  const entrants = theCase.entrants.filter(isWanted).filter(({ server }) => servers.includes(server));
  results.push(
    await runCase({ ...theCase, entrants }, { folder, rounds, seconds, warms: !flags.smoke }, progress),
  );
}
const figures = results.flatMap(figuresOf);
for (const scale of scales) {
  progress(scale.title);
  figures.push(await runScale(scale, folder, Math.min(rounds, MAX_SCALE_ROUNDS)));
}

const peers = servers.filter((name) => SERVERS[name].program);
const software = [`Node ${process.versions.node}`, ...peers.map(peerVersion)];
const machine = `${cpus().length} cores (${cpus()[0].model}), ${type()} ${release().split("-")[0]}`;
const groups = new Set(results.flatMap(({ entrants }) => entrants.flatMap(({ group }) => group ?? [])));
const tls = groups.size > 0 ? ` TLS keys were exchanged with ${[...groups].join(" and ")}.` : "";
const setting = `Measured on ${machine}, with ${software.join(", ")}.${tls}`;
const report = `${table(figures)}\n\n${setting}`;
console.log(`\n${report}`);

if (flags.write) {
  const page = join(PROJECT, "docs/performance.md");
  const betweenMarks = /(?<=<!-- figures -->\n).*(?=<!-- end -->)/s;
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(betweenMarks, () => `${report}\n`),
  );
  writeFileSync(join(PROJECT, "docs/performance.svg"), chart(figures));
}
// A run of one round shows that the benchmark works, and nothing about speed.
const shortfalls = flags.smoke ? [] : figures.flatMap((figure) => shortfall(figure) ?? []);
for (const { text } of shortfalls) console.error(text);
process.exit(shortfalls.some(({ isCertain }) => isCertain) ? 1 : 0);
