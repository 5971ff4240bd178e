// The fast transport rests on Node's private interfaces, so the tests that lean on it run on every supported Node.
import { execFileSync, spawnSync } from "node:child_process";
import { delimiter, dirname, join } from "node:path";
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

// `npm test` covers the one in use.
for (const major of MAJORS.filter((each) => !process.versions.node.startsWith(`${each}.`))) {
  const node = install(major);
  console.log(`Node ${execFileSync(node, ["--version"])}`.trim());
  const { status } = spawnSync(node, ["node_modules/vitest/vitest.mjs", "run", "--reporter=dot", ...SUITES], {
    cwd: PROJECT,
    env: { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH },
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}
