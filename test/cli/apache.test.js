import { expect, onTestFinished, test } from "vitest";
import { readEnvvars } from "../../src/cli/apache/envvars.ts";
import { findMainFile } from "../../src/cli/apache/tree.ts";
import { curl, execute, freePort, vhostd } from "../support/command.js";
import { makeRoot } from "../support/root.js";

const read = (text, file = "/etc/apache2/envvars") => readEnvvars(text, file, { OUTER: "outer" });

test.each([
  "export A=plain",
  "  export A='two words' # a comment",
  "export A=\"$OUTER/${OUTER}x\"'$OUTER'$UNSET",
  "B=local\nexport A=$B",
  "A=late\nexport OUTER A",
  "export A=first\nA=second",
  "export A=a#b;",
  "export A=",
  "#export A=no\nA=unexported",
  "if false; then\n  B=no\nfi\nexport A=after",
  "if false; then B=no; fi\ncase x in\n  y) B=no;;\nesac\nexport A='if x'",
])("envvars gives A what a shell does: %j", async (text) => {
  const { stdout } = await execute("sh", ["-c", `${text}\nprintenv A`], { env: { OUTER: "outer" } });
  const { env, warnings } = read(text);
  expect([env.A === undefined ? "" : `${env.A}\n`, warnings]).toEqual([stdout, []]);
});

test.each([
  ["export A=$(hostname)", [1]],
  ["export A=`hostname`", [1]],
  ['export A="${B:-x}"', [1]],
  ["export A=a\\ b", [1]],
  ["export A=~/x", [1]],
  ["export A=1 B=2", [1]],
  ["B=$(id)\nexport A=$B", [2]],
  ["A=$(id)\nexport A", [2]],
  ["if true; then\n  export A=1\nfi", [2]],
  ["f() {\n  export A=1\n}", [2]],
  ["[ -d /x ] && export A=1", [1]],
  ["A=1; export A", [1]],
  ["\n. /etc/default/locale", [2]],
])("a line that needs a shell sets nothing, and gets a warning: %j", (text, lines) => {
  const { env, warnings } = read(text);
  expect([env, warnings.map(({ at }) => at.line)]).toEqual([{ OUTER: "outer" }, lines]);
});

test("SUFFIX comes from the folder's name", () => {
  const text = 'if [ x ] ; then\n\tSUFFIX="-${X##y}"\nelse\n\tSUFFIX=\nfi\nexport A=/run/apache2$SUFFIX';
  expect([read(text), read(text, "/etc/apache2-b/envvars")]).toMatchObject([
    { env: { A: "/run/apache2" }, warnings: [] },
    { env: { A: "/run/apache2-b" }, warnings: [] },
  ]);
});

test("a root without a main file is passed over", () => {
  const roots = [makeRoot({ "conf-available/x.conf": "" }), makeRoot({ "conf/httpd.conf": "" })];
  expect(findMainFile(roots)).toEqual({ root: roots[1], file: "conf/httpd.conf" });
});

function debianTree(port) {
  return makeRoot({
    envvars: `export SITE=site\nexport APACHE_ARGUMENTS='-D ONE -DTWO'\nexport NOW=$(touch ran)\n`,
    "apache2.conf": `LoadModule dir_module x.so\nLoadModule dav_module x.so\nListen 127.0.0.1:${port}\nServerName localhost
      <IfDefine ONE>\n<IfDefine TWO>\n<VirtualHost *:${port}>\nDocumentRoot \${SITE}\n</VirtualHost>\n</IfDefine>\n</IfDefine>`,
    "site/f.txt": "from the site",
  });
}

test("--apache takes the main file, the rules and envvars, and -k start starts one server", async () => {
  const port = await freePort();
  const root = debianTree(port);
  const run = (...args) => vhostd(["--apache", "-d", root, ...args], { cwd: root });
  onTestFinished(() => run("-k", "stop"));
  expect(await run("-k", "start")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("is listening"),
  });
  expect(await curl(`http://127.0.0.1:${port}/f.txt`)).toBe("from the site");
  expect(await run("-k", "start")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("already running"),
  });
  expect(JSON.parse((await run("-t", "--json")).stdout).findings).toContainEqual(
    expect.objectContaining({ code: "envvars-not-read", file: `${root}/envvars`, line: 3 }),
  );
  expect((await execute("ls", [root])).stdout).not.toContain("ran");
});

test("-M and -V print what scripts look for", async () => {
  const root = debianTree(80);
  const { stdout } = await vhostd(["--apache", "-d", root, "-M"]);
  expect(stdout).toMatch(/^Loaded Modules:\n core_module \(static\)\n/);
  expect(stdout).toContain(" dir_module (shared)\n dav_module (named, but not part of vhostd)\n");
  expect(stdout).not.toContain("rewrite_module");
  expect((await vhostd(["--apache", "-d", root, "-V"])).stdout).toContain(
    ` -D HTTPD_ROOT="${root}"\n -D SERVER_CONFIG_FILE="apache2.conf"\n`,
  );
});

test("--apache says where it looked", async () => {
  const root = makeRoot({});
  expect(await vhostd(["--apache", "-d", root, "-t"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`There is no apache2.conf or conf/httpd.conf in ${root}.`),
  });
});

test.each([
  ["status", "-k status"],
  ["reload", "-k graceful"],
  ["map", "-S --html"],
])("vhostd %s names the command that was meant", async (word, meant) => {
  expect(await vhostd([word])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`"vhostd ${meant}"`),
  });
});
