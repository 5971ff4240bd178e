import { existsSync, readFileSync, statfsSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { defineConfig } from "vitest/config";

/** The tests make and remove tens of thousands of files, which is far quicker in memory. Some of them are programs. */
function scratchFolder() {
  const mount =
    existsSync("/proc/mounts") && /^tmpfs \/dev\/shm .*/m.exec(readFileSync("/proc/mounts", "utf8"))?.[0];
  if (!mount || mount.includes("noexec")) return tmpdir();
  const { bavail, bsize } = statfsSync("/dev/shm");
  return bavail * bsize > 2 ** 31 ? "/dev/shm" : tmpdir();
}

const shared = {
  // To load the source again for each file would take longer than most files' tests.
  isolate: false,
  unstubEnvs: true,
  execArgv: ["--import", new URL("test/support/typescript.js", import.meta.url).href],
  server: { deps: { external: [/\.ts$/] } },
  // The limits are generous, because no test is about speed, and a busy machine must not fail one.
  testTimeout: 120_000,
  hookTimeout: 60_000,
  expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 20 } },
};

function project(name, { env, include = ["test/**/*.test.js"], exclude = [] } = {}) {
  // Node would read the extra certificates in each process that a test starts.
  const environment = { TMPDIR: scratchFolder(), NODE_EXTRA_CA_CERTS: "", ...env };
  return { test: { ...shared, name, include, exclude, env: environment } };
}

/** These files drive a browser, start dozens of processes, move large files, or repeat other tests in a variant. */
const SLOW = [
  "test/conformance/http2.test.js",
  "test/config/settle/private-key.test.js",
  "test/docs/recipes.test.js",
  "test/e2e/{browser,daemon,diff,examples}.test.js",
  "test/listener/shared-copy.test.js",
  "test/inspect/overview/page.test.js",
  "test/status/page.test.js",
];

export default defineConfig({
  test: {
    projects: [
      project("all"),
      // `npm test` runs this one. With TEST_SAMPLE, the long corpora and the properties run a part of their cases.
      project("quick", { exclude: SLOW, env: { TEST_SAMPLE: "1" } }),
      project("socket transport", {
        include: ["test/{listener,backend,conformance}/**/*.test.js", "test/e2e/daemon.test.js"],
        exclude: ["test/conformance/http2.test.js"],
        env: { VHOSTD_TRANSPORT: "socket" },
      }),
    ],
    // Many tests wait for a process or a time limit, and leave their core idle. Each worker has to load the source.
    maxWorkers: availableParallelism() + 1,
  },
});
