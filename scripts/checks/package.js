// Installs vhostd from its tarball and from a git URL, outside the checkout, and follows the README with each.
// It also imports the tarball, as the manual's page about the library does.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { assertDemo, run } from "../lib/demo.js";
import { codeBlocks, transcript } from "../lib/markdown.js";
import { fetchFrom, freePort, PROJECT, scratchFolder, startServer, writeFiles } from "../lib/process.js";

const README = readFileSync(join(PROJECT, "README.md"), "utf8");
const script = (word) => codeBlocks(README, "sh").find((block) => block.includes(word));

async function followServe(folder, port, env) {
  const words = /^vhostd serve [^#]*/m.exec(README)[0].trim().split(" ");
  mkdirSync(join(folder, words[2]));
  writeFileSync(join(folder, words[2], "page.txt"), "");
  const server = await startServer([...words, "--port", port], port, { cwd: folder, env });
  assert.match(`${(await fetchFrom(port, "localhost", "/")).body}`, /page\.txt/);
  assert.equal(await server.stop(), 0);
}

/** Runs the README's commands as they are written, but for the port of those that use one. */
async function followReadme(bin, folder) {
  const port = await freePort();
  const www = join(folder, "www");
  const env = { ...process.env, PATH: `${bin}:${process.env.PATH}`, HOME: folder, PORT: port, no_proxy: "*" };
  const shell = (text, cwd = www, more = {}) => run(["sh", "-ec", text], { cwd, env: { ...env, ...more } });
  await followServe(folder, port, env);
  try {
    assert.match(shell(script("vhostd init"), folder), /nothing to remark on/);
    await assertDemo(port);
    shell("vhostd init demo", folder);
    for (const { command, output } of transcript(README)) {
      const printed = command.startsWith("curl")
        ? shell(`${command.replaceAll("8080", port)} -sS`)
        : shell(command, join(folder, "demo"), { PORT: "" });
      assert.equal(printed, output.trim(), command);
    }
    shell(script("--html"));
    assert.match(readFileSync(join(www, "map.html"), "utf8"), /example\.localhost/);
    if (existsSync("/etc/apache2/apache2.conf")) assert.match(shell(script("/etc/apache2")), /Syntax OK/);
  } finally {
    spawnSync("sh", ["-c", "vhostd -k stop"], { cwd: www, env });
  }
  assert.ok(!existsSync(join(www, "logs/httpd.pid")), "the server did not stop");
}

/** Runs the manual's vitest example as it is written, and checks its types, in a project that has the tarball. */
function followLibraryPage(cwd, tarball) {
  const page = readFileSync(join(PROJECT, "docs/library.md"), "utf8");
  const [example] = codeBlocks(page, "js");
  writeFiles(cwd, {
    "package.json": '{ "type": "module" }',
    "public/.htaccess": codeBlocks(page, "apache")[0],
    "site.test.js": example,
    "types.ts": `import { type Explanation, explain, start } from "vhostd";
      export const url: string = (await start({ rules: "2.4" })).url;
      export const explanation: Explanation = await explain(url);
      // @ts-expect-error
      await start({ rules: 2.4 });`,
  });
  const { devDependencies } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  const tools = ["vitest", "@types/node"].map((name) => `${name}@${devDependencies[name]}`);
  run(["npm", "install", "--no-audit", "--no-fund", "--save-dev", tarball, ...tools], { cwd });
  assert.match(run(["npx", "vitest", "run", "--no-color"], { cwd }), /Tests +3 passed \(3\)/);
  const strictly = "--noEmit --strict --module nodenext --types node".split(" ");
  execFileSync(join(PROJECT, "node_modules/.bin/tsc"), [...strictly, "types.ts"], { cwd, stdio: "inherit" });
}

const scratch = scratchFolder();
const tarball = join(
  scratch,
  run(["npm", "pack", "--silent", "--pack-destination", scratch], { cwd: PROJECT }),
);

const NEEDED =
  /^package\/(package\.json|README\.md|LICENSE|Dockerfile|\.dockerignore|dist\/.*\.(1|js|json|map|d\.ts)|(conf|htdocs|docs|deploy)\/.*)$/;
const packed = run(["tar", "-tzf", tarball]).split("\n");
assert.deepEqual(
  packed.filter((name) => !NEEDED.test(name)),
  [],
  "the tarball holds what users do not need",
);
for (const name of ["docs/matching.md", "deploy/vhostd.service", "Dockerfile", "dist/vhostd.1"])
  assert.ok(packed.includes(`package/${name}`), name);

followLibraryPage(join(scratch, "library"), tarball);
console.log("ok  imported the tarball, and the manual's vitest example passes");

// The git URL installs the last commit, not the working tree.
const WAYS = {
  tarball: { words: ["--global", "--prefix", ".", tarball], bin: "bin" },
  git: { words: [`git+${pathToFileURL(PROJECT.replace(/\/$/, ""))}`], bin: "node_modules/.bin" },
};

for (const [way, { words, bin }] of Object.entries(WAYS)) {
  const cwd = join(scratch, way);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  run(["npm", "install", "--no-audit", "--no-fund", ...words], { cwd });
  await followReadme(join(cwd, bin), cwd);
  console.log(`ok  installed from ${way}, and followed the README`);
}
