// Runs Debian's gitweb and cgit from their own unedited snippets, and has git clone and push through git-http-backend
// with the recipe of docs/cgi.md. It needs the packages git, gitweb and cgit.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  fetchFrom,
  freePort,
  PROJECT,
  scratchFolder,
  startServer,
  VHOSTD,
  writeFiles,
} from "../lib/process.js";

const root = scratchFolder();
const port = await freePort();
const isRoot = process.getuid() === 0;
const manual = readFileSync(join(PROJECT, "docs/cgi.md"), "utf8");
const [recipe] = /(?<=```apache\n)SetEnv GIT_PROJECT_ROOT[^`]+/.exec(manual);
/** Git sends a pack of more than 1 MiB in chunks. */
const large = randomBytes(3 * 1024 * 1024);

const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: "1", GIT_TERMINAL_PROMPT: "0" };
const git = (...args) => execFileSync("git", args, { cwd: root, env, encoding: "utf8", stdio: "pipe" });

writeFiles(root, {
  "conf/httpd.conf": `VhostRules 2.4
Listen 127.0.0.1:${port}
ServerName localhost
${isRoot ? "User www-data" : ""}
DirectoryIndex index.html index.cgi
SetEnv GITWEB_CONFIG ${root}/gitweb.conf
SetEnv CGIT_CONFIG ${root}/cgitrc
Include /etc/apache2/conf-available/gitweb.conf
Include /etc/apache2/conf-available/cgit.conf
${recipe.replaceAll("/srv/git", `${root}/git`).replaceAll("/etc/vhostd", root)}`,
  "htdocs/index.html": "home",
  "git.passwd": `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}\n`,
  "gitweb.conf": `$projectroot = "${root}/git";\n`,
  cgitrc: `css=/cgit-css/cgit.css\nscan-path=${root}/git\n`,
  ".gitconfig": "[user]\nname = test\nemail = test@localhost\n[init]\ndefaultBranch = main\n",
  "work/large.bin": large,
  "work/.htaccess": "a file in a repository\n",
});
git("init", "--bare", "git/project.git");
if (isRoot) execFileSync("chown", ["-R", "www-data:", join(root, "git")]);
git("init", "work");
git("-C", "work", "add", ".");
git("-C", "work", "commit", "-m", "Add the café's files");

const server = await startServer([process.execPath, VHOSTD, "-d", root], port);

async function expectPage(path, text) {
  const { status, body } = await fetchFrom(port, "localhost", path);
  assert.equal(status, 200, `${path} gave ${status}`);
  assert(body.includes(text), `${path} lacks what it should hold`);
}

const url = (credentials) => `http://${credentials}127.0.0.1:${port}/git/project.git`;
const refused = spawnSync("git", ["-C", "work", "push", url("ann:wrong@"), "main"], { cwd: root, env });
assert.match(`${refused.stderr}`, /Authentication failed/);
git("-C", "work", "push", url("ann:secret@"), "main");
git("clone", url(""), "copy");
assert(readFileSync(join(root, "copy/large.bin")).equals(large), "the clone differs from what was pushed");
console.log("git pushes with a password, and clones without one");

await expectPage("/gitweb/", "project.git");
await expectPage("/gitweb/?p=project.git;a=shortlog", "café");
await expectPage("/gitweb/?p=project.git;a=blob_plain;f=large.bin", large);
await expectPage("/gitweb/static/gitweb.css", "body");
console.log("gitweb runs from Debian's snippet");

assert.equal((await fetchFrom(port, "localhost", "/cgit")).status, 302);
await expectPage("/cgit/", "href='/cgit/project.git/'");
await expectPage("/cgit/project.git/log/", "café");
await expectPage("/cgit/project.git/plain/large.bin", large);
await expectPage("/cgit/project.git/plain/.htaccess", "a file in a repository");
await expectPage("/cgit-css/cgit.css", "div#cgit");
console.log("cgit runs from Debian's snippet");

assert.equal(await server.stop(), 0);
