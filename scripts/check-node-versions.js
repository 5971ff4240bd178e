// The fast transport rests on Node's private interfaces, so the tests that lean on it run on every supported Node.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { PROJECT, scratchFolder } from "./lib/process.js";

const MAJORS = [20, 22, 24];
const SUITES = ["test/listener", "test/conformance", "test/e2e/transport", "test/e2e/daemon"];

/** The npm package `node` holds the program itself. */
function install(major) {
  const prefix = scratchFolder();
  execFileSync("npm", ["install", "--prefix", prefix, "--no-audit", "--no-fund", `node@${major}`], {
    cwd: prefix,
  });
  return join(prefix, "node_modules/node/bin/node");
}

async function runSuites(node) {
  const vitest = spawn(node, ["node_modules/vitest/vitest.mjs", "run", "--reporter=dot", ...SUITES], {
    cwd: PROJECT,
    env: { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [output, [status]] = await Promise.all([text(vitest.stdout), once(vitest, "exit")]);
  console.log(`Node ${execFileSync(node, ["--version"])}${output}`);
  if (status !== 0) process.exitCode = 1;
}

// `npm test` covers the one in use.
const others = MAJORS.filter((major) => !process.versions.node.startsWith(`${major}.`));
await Promise.all(others.map(install).map(runSuites));
