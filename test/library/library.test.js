// These import the built package, since the source would mark the whole test process as embedded.
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import pino from "pino";
import { expect, onTestFinished, test } from "vitest";
import { certificateFiles } from "../support/certificates.js";
import { curl, execute, PROJECT, vhostd } from "../support/command.js";
import { makeRoot, vhost } from "../support/root.js";

const library = createRequire(import.meta.url)("vhostd");
const { check, explain } = library;

const BASE = "Listen 127.0.0.1:0\nServerName localhost\n";

async function start(options) {
  const records = [];
  const logger = pino({}, { write: (line) => records.push(JSON.parse(line)) });
  const server = await library.start({ logger, ...options });
  onTestFinished(() => server.close());
  return Object.assign(server, {
    records,
    get: (path, ...args) => curl(new URL(path, server.url).href, ...args),
  });
}

test("it exports three functions, and nothing else", () => {
  expect(Object.keys(library).sort()).toEqual(["check", "explain", "start"]);
});

test("two servers keep their own sites and logs, and one outlives the other", async () => {
  const config = `${BASE}DocumentRoot .\nCustomLog logs/access "%r"\nErrorLog /no/such/folder/log\nPidFile pid`;
  const roots = ["one", "two"].map((text) => makeRoot({ "a.txt": text }));
  const [one, two] = await Promise.all(roots.map((root) => start({ root, config })));
  expect([await one.get("/a.txt?1"), await two.get("/a.txt?2")]).toEqual(["one", "two"]);
  await one.close();
  await expect(one.get("/a.txt")).rejects.toThrow();
  expect(await two.get("/a.txt?3")).toBe("two");
  expect(one.records.map(({ msg }) => msg).filter((msg) => msg.startsWith("GET"))).toEqual([
    "GET /a.txt?1 HTTP/1.1",
  ]);
  expect(["logs", "pid"].filter((name) => existsSync(`${roots[1]}/${name}`))).toEqual([]);
});

test("the logger gets the error log as records", async () => {
  const server = await start({ root: makeRoot({ ".htpasswd": "" }), config: `${BASE}DocumentRoot .` });
  await server.get("/.htpasswd");
  expect(server.records).toContainEqual(
    expect.objectContaining({ level: 40, status: 403, client: "127.0.0.1" }),
  );
});

test("names match on a free port, and a refused reload keeps the old configuration", async () => {
  const text = (folder) => BASE + vhost("127.0.0.1", "ServerName a.localhost", `DocumentRoot ${folder}`);
  const root = makeRoot({ "my.conf": text("a"), "a/f": "a", "b/f": "b" });
  const server = await start({ root, file: "my.conf" });
  const { url } = server;
  const get = () => server.get("/f", "-H", `Host: a.localhost:${new URL(url).port}`);
  expect(await get()).toBe("a");
  writeFileSync(`${root}/my.conf`, text("b"));
  await server.reload();
  expect([server.url, await get()]).toEqual([url, "b"]);
  writeFileSync(`${root}/my.conf`, `Nonsense\n${text("a")}`);
  await expect(server.reload()).rejects.toMatchObject({
    name: "ConfigError",
    findings: [{ severity: "error", line: 1 }],
  });
  expect(await get()).toBe("b");
  await server.close();
  await expect(server.reload()).rejects.toThrow("stopping");
});

test("check and explain give what --json prints", async () => {
  const root = makeRoot({
    "conf/httpd.conf": `${BASE}Redirect /a /b\n${vhost("127.0.0.1:81", "ServerName x.test")}`,
  });
  const printed = async (...args) =>
    JSON.parse((await vhostd([...args, "-d", root, "--rules", "2.4", "--json"])).stdout);
  const options = { root, rules: "2.4" };
  const checked = await check(options);
  expect([checked, checked.findings.length > 0]).toStrictEqual([await printed("-t"), true]);
  const request = { via: "127.0.0.1:80", method: "HEAD", headers: { Host: "b.test", Accept: "text/html" } };
  expect(await explain(new URL("http://a.test/a"), { ...options, ...request })).toStrictEqual(
    await printed(
      "explain",
      "http://a.test/a",
      "--via",
      request.via,
      "--method",
      "HEAD",
      "--host",
      "b.test",
      "-H",
      "Accept: text/html",
    ),
  );
});

test("a bad configuration gives its findings", async () => {
  const options = { config: `${BASE}Nonsense` };
  const { ok, findings } = await check(options);
  expect([ok, findings]).toMatchObject([false, [{ code: "syntax", line: 3 }]]);
  const error = {
    name: "ConfigError",
    message: expect.stringMatching(/^\(config\):3: .*Nonsense/),
    findings,
  };
  await expect(library.start(options)).rejects.toMatchObject(error);
  await expect(explain("http://localhost/", options)).rejects.toMatchObject(error);
});

test("a port that is in use rejects", async () => {
  const { url } = await start({ config: BASE });
  await expect(start({ config: `Listen ${new URL(url).host}\nServerName localhost` })).rejects.toThrow(
    "Cannot listen",
  );
});

test.each([
  ["Listen 0"],
  [{ conf: "" }],
  [{ config: "", file: "a" }],
  [{ rules: 2.4 }],
  [{ root: 1 }],
  [{ logger: console }],
])("wrong options are a TypeError (%#)", (options) => expect(check(options)).rejects.toThrow(TypeError));

test("it leaves the process as it was, and lets it end", async () => {
  const root = makeRoot({
    "public/a.txt": "a".repeat(2000),
    "public/.htaccess": "AuthType Basic\nAuthName x\nAuthUserFile users\nRequire valid-user",
    users: "ann:$apr1$abcdefgh$FBwExRW4dCc8aL.OvjpIE1\n",
    ...certificateFiles({ site: ["localhost"] }),
    "conf/httpd.conf": `VhostRules 2.4\nUser nobody\nDocumentRoot public\nAddOutputFilterByType DEFLATE text/plain
      ${BASE}<Directory public>\nAllowOverride All\n</Directory>\nProxyPass /far http://127.0.0.1:\${BACK}/
      Listen 127.0.0.1:0 https\n${vhost("*:0", "SSLEngine on", "SSLCertificateFile site.crt", "SSLCertificateKeyFile site.key")}`,
  });
  const script = `
    import assert from "node:assert";
    import v8 from "node:v8";
    import { start } from "vhostd";
    v8.setFlagsFromString = process.binding = process.exit = () => { throw new Error("forbidden"); };
    const state = () => JSON.stringify([process.eventNames(), process.getuid(), process.title, process.cwd(), Buffer.poolSize]);
    const before = state();
    const back = await start({ config: ${JSON.stringify(`${BASE}Redirect 410 /`)} });
    process.env.BACK = new URL(back.url).port;
    const server = await start({ root: ${JSON.stringify(root)} });
    const get = async (url) => (await fetch(url, { headers: { authorization: "Basic " + btoa("ann:password") } })).status;
    const statuses = [await get(server.url + "far"), ...(await Promise.all(server.urls.map((url) => get(url + "a.txt"))))];
    await server.reload();
    assert.equal(state(), before);
    await Promise.all([server.close(), back.close()]);
    assert.equal(process.report.getReport().workers.length, 0);
    console.log("result", statuses.join());`;
  const { status, stdout, stderr } = await execute(process.execPath, ["--input-type=module", "-e", script], {
    cwd: PROJECT,
    env: { NODE_TLS_REJECT_UNAUTHORIZED: "0", VHOSTD_TRANSPORT: "handle" },
    timeout: 100_000,
  });
  expect([status, stdout], stderr).toEqual([0, expect.stringContaining("result 410,200,200")]);
});
