// Installs vhostd from its tarball and from a git URL, outside the checkout, and serves the demo with each.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { assertDemo, run } from "./lib/demo.js";
import { freePort, PROJECT, scratchFolder, startServer } from "./lib/process.js";

const scratch = scratchFolder();
const tarball = join(
  scratch,
  run(["npm", "pack", "--silent", "--pack-destination", scratch], { cwd: PROJECT }),
);

const NEEDED = /^package\/(package\.json|README\.md|LICENSE|dist\/.*\.js|conf\/.*|htdocs\/.*)$/;
const extras = run(["tar", "-tzf", tarball])
  .split("\n")
  .filter((name) => !NEEDED.test(name));
assert.deepEqual(extras, [], "the tarball holds what running does not need");

// The git URL installs the last commit, not the working tree.
const WAYS = { tarball, git: `git+${pathToFileURL(PROJECT.replace(/\/$/, ""))}` };

for (const [way, source] of Object.entries(WAYS)) {
  const cwd = join(scratch, way);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  run(["npm", "install", "--no-audit", "--no-fund", source], { cwd });
  const vhostd = join(cwd, "node_modules/.bin/vhostd");
  run([vhostd, "init", "site"], { cwd });
  const port = await freePort();
  const server = await startServer([vhostd, "-d", "site"], port, {
    cwd,
    env: { ...process.env, PORT: port },
  });
  await assertDemo(port);
  assert.equal(await server.stop(), 0);
  console.log(`ok  installed from ${way}, and served the three demo sites`);
}
