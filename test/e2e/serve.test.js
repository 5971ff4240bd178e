import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { echoServer } from "../../scripts/lib/echo.js";
import { listening } from "../support/backend.js";
import { certificateFiles } from "../support/certificates.js";
import { HEAD, scriptRoot, sh } from "../support/cgi.js";
import { RawClient } from "../support/client.js";
import { curl, freePort, isListening, VHOSTD, vhostd } from "../support/command.js";
import { IS_ROOT, makeRoot, writeFiles } from "../support/root.js";

const PAGE = `<h1>home</h1>${"text ".repeat(500)}`;
const FILES = {
  "index.html": PAGE,
  "docs/a.txt": "a",
  "docs/.hidden": "secret",
  ".env": "secret",
  ".git/config": "secret",
  ".well-known/security.txt": "contact",
  ".well-known/.hidden": "secret",
};

async function run(args, cwd, port) {
  const child = spawn(process.execPath, [VHOSTD, ...args], { cwd });
  onTestFinished(() => child.kill("SIGKILL"));
  const server = { child, port, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (text) => {
      server[name] += text;
    });
  }
  await expect.poll(async () => (await isListening(port)) || server.stderr, { timeout: 20_000 }).toBe(true);
  server.get = async (path, options) =>
    (await RawClient.open(port)).get(path, { host: `localhost:${port}`, ...options });
  return server;
}

async function serve(cwd, ...args) {
  const port = await freePort();
  return run(["serve", "--port", `${port}`, ...args], cwd, port);
}

test("it serves the current folder on loopback alone, compressed, and prints its URL and an access log", async () => {
  const root = makeRoot(FILES);
  const server = await serve(root);
  expect(await server.get("/", { "accept-encoding": "gzip" })).toMatchObject({
    body: PAGE,
    headers: { "content-encoding": "gzip", "content-type": "text/html; charset=utf-8" },
  });
  expect((await server.get("/docs")).headers.location).toBe(`http://localhost:${server.port}/docs/`);
  expect([(await server.get("/docs/")).status, (await server.get("/gone")).status]).toEqual([403, 404]);
  await expect.poll(() => server.stdout).toContain('"GET /gone HTTP/1.1" 404');
  expect(server.stdout.split("\n")[0]).toBe(`Serving ${root} at http://localhost:${server.port}/`);
  expect((await vhostd(["serve", root, "--print"])).stdout).toMatch(/^Listen 127\.0\.0\.1:8080$/m);
  server.child.kill("SIGINT");
  expect((await once(server.child, "exit"))[0]).toBe(0);
});

test.each([[[]], [["--spa"]], [["--list"]]])(
  "with %j, dotfiles are refused apart from .well-known",
  async (flags) => {
    const { get } = await serve(makeRoot(FILES), ...flags);
    for (const path of [
      "/.env",
      "/%2eenv",
      "//.git/config",
      "/.git/",
      "/docs/.hidden",
      "/.well-known/.hidden",
      "/.well-known/../.env",
    ])
      expect((await get(path)).status, path).toBe(403);
    expect((await get("/.well-known/security.txt")).body).toBe("contact");
  },
);

test("--spa gives the app for what is no file, and --list lists without the dotfiles", async () => {
  const spa = await serve(makeRoot(FILES), "--spa");
  expect([(await spa.get("/users/7")).body, (await spa.get("/docs/a.txt")).body]).toEqual([PAGE, "a"]);
  expect(spa.stderr).not.toContain("--spa");
  const { body } = await (await serve(makeRoot(FILES), "--list")).get("/docs/");
  expect([body.includes("a.txt"), body.includes("hidden")]).toEqual([true, false]);
});

test("--spa says when the folder has no app, and serves one that comes later", async () => {
  const root = makeRoot({ "dist/index.html": PAGE });
  const server = await serve(root, "--spa");
  await expect.poll(() => server.stderr).toContain(`There is no ${root}/index.html, so --spa`);
  writeFiles(root, { "index.html": PAGE });
  expect((await server.get("/users/7")).body).toBe(PAGE);
});

test("--sites makes each subfolder the site of its name, a new one too", async () => {
  const names = ["example.test", "Blog", "shop.localhost", "shop", ".git"];
  const root = makeRoot({
    ...Object.fromEntries(names.map((name) => [`${name}/index.html`, name])),
    "top.txt": "",
  });
  const server = await serve(root, "--sites", "--spa");
  writeFiles(root, { "new.test/index.html": "new.test" });
  const bodyFor = async (host) => (await server.get("/a/b", { host })).body;
  for (const name of ["example.test", "Blog", "shop.localhost", "shop", "new.test"])
    expect(await bodyFor(name)).toBe(name);
  expect(await bodyFor("blog.localhost")).toBe("Blog");
  for (const host of ["localhost", "unknown.test", ".git", "."])
    expect([400, 404], host).toContain((await server.get("/top.txt", { host })).status);
  expect(server.stdout).toContain(`  http://example.test.localhost:${server.port}/\n`);
  expect(server.stderr).not.toContain('"code"');
});

test("every type of text gets its charset, and no other type does", async () => {
  const server = await serve(
    makeRoot({ "a.md": "é", "a.css": "", "a.csv": "", "a.js": "", "a.html": "", "a.png": "" }),
  );
  const type = async (name) => (await server.get(`/a.${name}`)).headers["content-type"];
  expect(await type("md")).toBe("text/markdown; charset=utf-8");
  for (const name of ["css", "csv", "js", "html"])
    expect(await type(name)).toMatch(/^text\/\w+; charset=utf-8$/);
  expect(await type("png")).toBe("image/png");
});

test("--cert and --key speak HTTPS, and the key is not served", async () => {
  const root = makeRoot({ ...FILES, ...certificateFiles({ site: ["localhost"] }) });
  const server = await serve(root, "--cert", "site.crt", "--key", "site.key");
  const url = `https://localhost:${server.port}/`;
  expect(await curl("--cacert", join(root, "site.crt"), url)).toBe(PAGE);
  expect(await curl("--cacert", join(root, "site.crt"), `${url}site.key`)).toContain("403 Forbidden");
  expect(server.stdout).toContain(url);
});

const ODD = ['it\'s a "site" #1', "${HOME} $dollar ${x", "back\\slash\\", "100%0 [a]*?", "café “x”"];

test.each(ODD)("what --print shows for the folder %s serves it from anywhere", async (name) => {
  const root = makeRoot({ [`${name}/a.test/f.txt`]: "found" });
  const port = await freePort();
  const { stdout } = await vhostd(["serve", name, "--sites", "--port", `${port}`, "--print"], { cwd: root });
  const elsewhere = makeRoot({ "site.conf": stdout });
  const { get } = await run(["-X", "-f", "site.conf"], elsewhere, port);
  writeFiles(root, { [`${name}/b.test/f.txt`]: "found" });
  for (const host of ["a.test", "b.test"]) expect((await get("/f.txt", { host })).body).toBe("found");
});

test.each(["two\nOptions +Indexes", "no\u00a0break"])(
  "the folder %j is served, but cannot be printed",
  async (name) => {
    const root = makeRoot({ [`${name}/f.txt`]: "found" });
    expect((await (await serve(root, name)).get("/f.txt")).body).toBe("found");
    expect(await vhostd(["serve", name, "--print"], { cwd: root })).toMatchObject({ status: 1, stdout: "" });
  },
);

test("a busy port, a missing folder and a missing key each get one line", async () => {
  const root = makeRoot({ ...FILES, ...certificateFiles({ site: ["localhost"] }) });
  const { port } = await serve(root);
  for (const [args, line] of [
    [
      ["--port", `${port}`],
      `Cannot listen on 127.0.0.1:${port}: address already in use. Stop the program that has the port, or choose another.`,
    ],
    [["gone"], `Cannot serve the folder ${root}/gone: no such file or directory.`],
    [["index.html"], `Cannot serve the folder ${root}/index.html: not a directory.`],
    [["--cert", "site.crt", "--key", "gone"], `Cannot read ${root}/gone: no such file or directory.`],
  ])
    expect(await vhostd(["serve", ...args], { cwd: root })).toEqual({
      status: 1,
      stdout: "",
      stderr: `${line}\n`,
    });
});

test.each([
  "serve --port 0 --domain a.test --agree-tos",
  "serve --port 80x",
  "serve --bind nowhere",
  "serve --cert a",
  "serve --cert a --key=-----BEGIN",
  "serve -t",
  "serve --lenient",
  "serve a b",
  "--spa",
])("%s is wrong usage", async (line) => {
  expect((await vhostd(line.split(" "))).status).toBe(2);
});

test("as root it warns, but asks for no line in a file that there is not", async ({ skip }) => {
  skip(!IS_ROOT, "needs root");
  const server = await serve(makeRoot(FILES));
  await expect.poll(() => server.stderr).toContain("served as root. Run vhostd as another user.");
});

test("--proxy sends every request on, or with a folder those that name no file", async () => {
  const { port } = await listening(echoServer("app"));
  const root = makeRoot(FILES);
  const [all, rest] = await Promise.all([
    serve(root, "--proxy", `${port}`),
    serve(root, ".", "--proxy", `localhost:${port}`),
  ]);
  const { body } = await all.get("/docs/a.txt?%2F", { "x-forwarded-for": "192.0.2.1" });
  expect(body).toContain(`GET /docs/a.txt?%2F\nhost: localhost:${all.port}\nx-forwarded-for: 127.0.0.1\n`);
  expect((await rest.get("/docs/a.txt")).body).toBe("a");
  for (const path of ["/", "/.env", "/a%2Fb"])
    expect((await rest.get(path)).body).toContain(`[echo app] GET ${path}\n`);
  expect(await vhostd(["serve", "--proxy", "ftp://a"])).toMatchObject({ status: 2 });
});

test("--cgi runs the scripts of cgi-bin, and with --sites those of each site", async () => {
  const root = scriptRoot({ "a/cgi-bin/run": sh(HEAD, "printf ran") });
  const alone = await serve(join(root, "a"), "--cgi");
  expect((await alone.get("/cgi-bin/run")).body).toBe("ran");
  const sites = await serve(root, "--cgi", "--sites");
  expect((await sites.get("/cgi-bin/run", { host: "a.localhost" })).body).toBe("ran");
  expect((await sites.get("/cgi-bin/run", { host: "htdocs" })).status).toBe(404);
});
