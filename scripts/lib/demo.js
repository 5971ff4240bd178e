import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { fetchFrom } from "./process.js";

/** Fetches the three name-based demo sites, as a client that names `publicPort` would. */
export async function assertDemo(port, publicPort = port) {
  for (const name of ["localhost", "alpha.localhost", "beta.localhost"]) {
    const { status, body } = await fetchFrom(port, `${name}:${publicPort}`, "/");
    assert.equal(status, 200);
    assert.ok(body.includes(`<h1>${name}</h1>`), `${name} got another site`);
  }
}

/** Runs a command and returns what it prints. A failure throws. */
export function run([program, ...args], options) {
  return execFileSync(program, args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    ...options,
  }).trim();
}
