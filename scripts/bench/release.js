// An earlier vhostd, built from git, so that a run shows what has been gained or lost since.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../lib/process.js";

export const RELEASE = "a3a46a5";

export const releaseProgram = (folder) => join(folder, RELEASE, "dist/cli/main.js");

/** Throws if the checkout lacks the commit, as a shallow clone or a tarball does. */
export function buildRelease(folder) {
  const cwd = join(folder, RELEASE);
  mkdirSync(cwd);
  const input = execFileSync("git", ["archive", RELEASE], {
    cwd: PROJECT,
    maxBuffer: 2 ** 28,
    stdio: "pipe",
  });
  execFileSync("tar", ["-x"], { cwd, input });
  // Its `prepare` script builds it.
  execFileSync("npm", ["ci", "--prefer-offline", "--no-audit", "--include=dev"], { cwd, stdio: "pipe" });
}
