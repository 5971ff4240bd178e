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

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "all", include: ["test/**/*.test.js"] } },
      {
        extends: true,
        test: {
          name: "socket transport",
          include: ["test/{listener,backend,conformance}/**/*.test.js", "test/e2e/daemon.test.js"],
          exclude: ["test/conformance/http2.test.js"],
          env: { VHOSTD_TRANSPORT: "socket" },
        },
      },
    ],
    // To load the source again for each file would take longer than most files' tests.
    isolate: false,
    unstubEnvs: true,
    execArgv: ["--import", new URL("test/support/typescript.js", import.meta.url).href],
    server: { deps: { external: [/\.ts$/] } },
    // Node would read the extra certificates in each process that a test starts.
    env: { TMPDIR: scratchFolder(), NODE_EXTRA_CA_CERTS: "" },
    // Many tests wait for a process or a time limit, and leave their core idle.
    maxWorkers: availableParallelism() + 3,
    // Generous, because no test is about speed, and a busy machine must not fail one.
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 20 } },
  },
});
