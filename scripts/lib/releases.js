// The released commits, built from git.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "./process.js";

/** The releases are listed oldest first. Each has a stored server root in test/releases/. */
export const RELEASES = ["a3a46a5", "013e2d0", "e890003"];

export function isShallowClone() {
  return (
    `${execFileSync("git", ["rev-parse", "--is-shallow-repository"], { cwd: PROJECT })}`.trim() === "true"
  );
}

export const releaseProgram = (folder, commit) => join(folder, commit, "dist/cli/main.js");

/** Throws if the checkout lacks the commit, as a shallow clone or a tarball does. */
export function buildRelease(folder, commit) {
  if (existsSync(releaseProgram(folder, commit))) return;
  const cwd = join(folder, commit);
  mkdirSync(cwd, { recursive: true });
  const input = execFileSync("git", ["archive", commit], { cwd: PROJECT, maxBuffer: 2 ** 28, stdio: "pipe" });
  execFileSync("tar", ["-x"], { cwd, input });
  // Its `prepare` script builds it.
  execFileSync("npm", ["ci", "--prefer-offline", "--no-audit", "--include=dev"], { cwd, stdio: "pipe" });
}
