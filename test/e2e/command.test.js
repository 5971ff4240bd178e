import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { painter } from "../../src/cli/output.ts";
import { execute, siteRoot, start, vhostd } from "../support/command.js";
import { makeRoot, vhost } from "../support/root.js";

const TANGLED = `Port \${PORT:-80}\nServerName main.test\nErrorLog logs/errors\nPidFile logs/pid
${vhost("127.0.0.1", "ServerName a.test", "DocumentRoot a")}${vhost("gone.test")}${vhost("_default_:*")}${vhost("127.0.0.1", "ServerName b.test")}`;

function tangled() {
  const root = makeRoot({
    "conf/httpd.conf": TANGLED,
    hosts: "127.0.0.1 main.test a.test b.test",
    "a/f.txt": "a",
    "htdocs/f.txt": "main",
  });
  return { root, run: (...args) => vhostd(["--hosts", "hosts", ...args], { cwd: root, env: { PORT: "" } }) };
}

test.each([
  [["--nonsense"]],
  [["frobnicate"]],
  [["-d"]],
  [["-t", "-S"]],
  [["--json"]],
  [["-k", "explode"]],
  [["explain"]],
  [["explain", "not a url"]],
  [["explain", "http://a.test/", "--via", "a.test"]],
  [["explain", "http://a.test/", "--host", "a", "--no-host"]],
])("%j is wrong usage", async (args) => {
  expect(await vhostd(args)).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/^vhostd: .*\nUsage: /),
  });
});

test("-v, -h and -L answer in 100 columns", async () => {
  for (const [flag, text] of [
    ["-v", /^vhostd \d+\.\d+\.\d+\n$/],
    ["-h", /--via IP:PORT/],
    ["-L", /ServerPath \/PREFIX/],
  ]) {
    const { status, stdout } = await vhostd([flag]);
    expect([status, stdout.match(/.{101}/)]).toEqual([0, null]);
    expect(stdout).toMatch(text);
    expect(stdout).not.toContain("](");
  }
});

test.each([["-X"], ["-t"], ["-S"], ["--daemon"]])(
  "%s reports every error as file:line, with no stack trace",
  async (flag) => {
    const { status, stderr } = await vhostd([flag], {
      cwd: makeRoot({ "conf/httpd.conf": "DocumentRot \x1b[2J\nPort 99999\n" }),
    });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^conf\/httpd\.conf:1: .*DocumentRoot/m);
    expect(stderr).toMatch(/^conf\/httpd\.conf:2: .*65535/m);
    expect(stderr).not.toMatch(/\n\s+at |\x1b/);
  },
);

test.each([[["-X"]], [[]]])("a busy port is one message and exit 1, with %j", async (args) => {
  const { port, root } = await start(siteRoot());
  expect(await vhostd(args, { cwd: root, env: { PORT: port } })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(
      /^conf\/httpd\.conf:1: Cannot listen on \*:\d+: address already in use\..*\n$/,
    ),
  });
});

test("a missing configuration, and a log that cannot be opened, are explained", async () => {
  expect(await vhostd([], { cwd: makeRoot() })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("vhostd init"),
  });
  const root = makeRoot({ "conf/httpd.conf": "ServerName localhost\nErrorLog nowhere/log" });
  expect(await vhostd([], { cwd: root })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("httpd.conf:2: Cannot open the log"),
  });
});

test("-t, -S and explain write plain text in 100 columns, and no file", async () => {
  const { root, run } = tangled();
  const texts = [await run("-t"), await run("-S"), await run("explain", "http://b.test/f.txt")].map(
    ({ stdout }) => stdout,
  );
  expect(texts[0]).toMatch(
    /conf\/httpd\.conf:13: warning: behind-default\n +13 \| <VirtualHost 127\.0\.0\.1>/,
  );
  expect(texts[1]).toMatch(/gone\.test {2}dropped/);
  expect(texts[1]).toMatch(/b\.test:80(.*\n){4}.*nothing can reach it/);
  expect(texts[2]).toMatch(/out of reach +b\.test +conf\/httpd\.conf:13[\s\S]*200 OK +htdocs\/f\.txt\n$/);
  expect(texts.join("")).not.toMatch(/.{101}|\x1b/);
  expect(readdirSync(root)).not.toContain("logs");
});

test("the JSON of -t, -S and explain", async () => {
  const { root, run } = tangled();
  const json = async (...args) => JSON.parse((await run(...args, "--json")).stdout);
  const file = `${root}/conf/httpd.conf`;
  const a = { name: "a.test", port: 80, kind: "name-based", file, line: 5, documentRoot: `${root}/a` };

  const { ok, findings } = await json("-t");
  expect(ok).toBe(true);
  expect(findings).toContainEqual({
    code: "behind-default",
    severity: "warning",
    file,
    line: 13,
    message: expect.stringContaining("Move the _default_"),
    example: { via: "127.0.0.1:80", host: "b.test:80", path: "/" },
  });
  expect([(await json("-t", "--strict")).ok, (await run("-t", "--strict")).status]).toEqual([false, 1]);

  expect((await json("-S")).servers).toMatchObject([
    { kind: "main", example: null },
    { ...a, example: { via: "127.0.0.1:80", host: "a.test:80", path: "/" } },
    { kind: "default", line: 11 },
    { name: "b.test", example: null },
  ]);
  const explained = await json("explain", "http://a.test/f.txt");
  expect(explained).toMatchObject({
    connection: { kind: "default" },
    server: a,
    status: 200,
    path: `${root}/a/f.txt`,
  });
  expect(explained.steps.map(({ step }) => step)).toEqual([
    "find_virtual_server",
    "check_fulluri",
    "parse_uri",
    "read_request",
    "check_hostalias",
  ]);
  expect(await json("explain", "http://a.test/none")).toMatchObject({ status: 404, path: null });
});

test.each([
  [[], "match by name", "check_hostalias"],
  [["--no-host"], "match by path", "check_serverpath"],
])("under the 2.4 rules, explain %j labels its steps in plain words", async (flags, label, name) => {
  const { run } = tangled();
  const explain = (...args) => run("explain", "--rules", "2.4", "http://a.test/", ...flags, ...args);
  const [text, json] = await Promise.all([explain(), explain("--json")]);
  expect(text.stdout).toMatch(new RegExp(`^match by address .*^request headers .*^${label} `, "ms"));
  expect(text.stdout).not.toMatch(/^[a-z]+_/m);
  expect(JSON.parse(json.stdout).steps).toEqual(
    ["find_virtual_server", "read_request", name].map((step) => ({ step, outcome: expect.any(String) })),
  );
});

test("under the 2.4 rules, a request that cannot be parsed has plain labels too", async () => {
  const { stdout } = await tangled().run("explain", "--rules", "2.4", "http://a.test/", "--host", "a b");
  expect(stdout).toMatch(/^match by address .*^request headers +the request is refused/ms);
});

test("the curl commands of -S reach their servers, and the server logs the warnings of -t", async () => {
  const site = (name, ...lines) =>
    vhost("127.0.0.1", "ServerName same.test", `Header set Site ${name}`, ...lines);
  const root = siteRoot(
    `Header set Site main\n${site("first")}${site("alias", "ServerAlias *.x")}${site("path", "ServerPath /it's$(x)")}`,
  );
  const server = await start(root);
  const { stdout } = await vhostd(["-S", "-d", root], { env: { PORT: server.port } });
  const sites = [];
  for (const command of stdout.match(/curl .*/g)) {
    sites.push(
      /^Site: (\w+)/m.exec((await execute("sh", ["-c", `${command} -I --noproxy '*'`])).stdout)?.[1],
    );
  }
  expect(sites).toEqual(["main", "first", "alias", "path"]);
  await expect.poll(() => server.stderr).toContain('"code":"name-shadowed"');
});

test("colour is for a terminal, unless NO_COLOR is set", () => {
  const painted = [
    [true, {}],
    [true, { NO_COLOR: "1" }],
    [false, {}],
  ].map(([isTTY, env]) => painter({ isTTY }, env)("a", "red"));
  expect(painted).toEqual(["\x1b[31ma\x1b[0m", "a", "a"]);
});

test("init writes the demo, and overwrites nothing", async () => {
  const root = makeRoot({ "htdocs/alpha/hello.txt": "mine" });
  expect(await vhostd(["init", root])).toMatchObject({ status: 0, stdout: expect.stringContaining("Kept") });
  expect(readFileSync(`${root}/htdocs/alpha/hello.txt`, "utf8")).toBe("mine");
  expect((await (await start(root)).get("/hello.txt", "beta.localhost")).body).toBe("Hello from beta.\n");
});

test("a root with apache2.conf and no main file is taken for Debian's", async () => {
  const { stderr } = await vhostd(["-t", "-d", makeRoot({ "apache2.conf": "" })]);
  expect(stderr).toContain("add --apache");
});
