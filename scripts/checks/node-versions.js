// The fast transport rests on Node's private interfaces, so the tests that lean on it run on every supported Node.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { findProgram, PROJECT, scratchFolder } from "../lib/process.js";

/** These are the versions on which `src/base/transport/accept.ts` uses the fast transport. */
const MAJORS = [20, 22, 24];
const SUITES = ["test/listener", "test/backend", "test/conformance", "test/e2e/transport", "test/e2e/daemon"];

function install(major) {
  const prefix = join(scratchFolder(), "node");
  const source = ["--override-channels", "--channel", "conda-forge", `nodejs=${major}`];
  execFileSync("micromamba", ["create", "--quiet", "--yes", "--prefix", prefix, ...source]);
  return join(prefix, "bin/node");
}

async function runSuites(node) {
  const vitest = spawn(
    node,
    [
      "node_modules/vitest/vitest.mjs",
      "run",
      "--project=!quick",
      "--reporter=dot",
      "--maxWorkers=2",
      ...SUITES,
    ],
    {
      cwd: PROJECT,
      // The corpora run whole on the Node in use. A sample of each is enough to try the transport on the others.
      env: { ...process.env, TEST_SAMPLE: "1", PATH: dirname(node) + delimiter + process.env.PATH },
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  const [output, [status]] = await Promise.all([text(vitest.stdout), once(vitest, "exit")]);
  console.log(`Node ${execFileSync(node, ["--version"])}${output}`);
  if (status !== 0) process.exitCode = 1;
}

if (!findProgram("micromamba")) {
  console.log(
    "skipped  the other versions of Node: they come from conda-forge, and micromamba is not on the PATH",
  );
  process.exit(0);
}

// `npm run test:all` covers the one in use.
const others = MAJORS.filter((major) => !process.versions.node.startsWith(`${major}.`));
await Promise.all(others.map(install).map(runSuites));
