import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "all", include: ["test/**/*.test.js"] } },
      {
        extends: true,
        test: {
          name: "socket transport",
          include: ["test/{listener,backend,conformance}/**/*.test.js", "test/e2e/daemon.test.js"],
          env: { VHOSTD_TRANSPORT: "socket" },
        },
      },
    ],
    // To load the source again for each file would take longer than most files' tests.
    isolate: false,
    unstubEnvs: true,
    execArgv: ["--import", new URL("test/support/typescript.js", import.meta.url).href],
    server: { deps: { external: [/\.ts$/] } },
    // Node would read these certificates in each process that a test starts.
    env: { NODE_EXTRA_CA_CERTS: "" },
    // Many tests wait for a process or a time limit, and leave their core idle.
    maxWorkers: availableParallelism() + 2,
    // Generous, because no test is about speed, and a busy machine must not fail one.
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 20 } },
  },
});
