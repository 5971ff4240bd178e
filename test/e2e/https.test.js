import { chmodSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { certificateFiles, makeCertificate, sslLines } from "../support/certificates.js";
import { RawClient } from "../support/client.js";
import { childrenOf, execute, start, vhostd } from "../support/command.js";
import { HOSTS, IS_ROOT, makeRoot, vhost, writeFiles } from "../support/root.js";
import { configuration, secureVhost, twoSites } from "../support/tls.js";

const BOTH = secureVhost("a") + secureVhost("b");

function siteRoot(lines = "", rules = "2.4", files = {}) {
  const text = `VhostRules ${rules}\nListen \${PORT}\nServerName localhost\nWorkers 2\n${lines}\n${BOTH}`;
  return makeRoot({ "conf/httpd.conf": text.replaceAll(":443", ":${PORT}"), ...twoSites(), ...files });
}

async function visit({ port }, options) {
  const client = await (await RawClient.open(port)).secure({ servername: "a.test", ...options });
  expect((await client.get("/f.txt", { host: `a.test:${port}` })).body).toBe("a");
  return client;
}

async function reload(server) {
  const count = () => server.stderr.match(/Reloaded|reload failed/g)?.length ?? 0;
  const before = count();
  server.child.kill("SIGHUP");
  await expect.poll(count, { timeout: 20_000 }).toBe(before + 1);
}

async function ready(root, args) {
  const server = await start(root, args);
  await expect.poll(() => server.stderr, { timeout: 20_000 }).toContain("is listening");
  return server;
}

/** Runs `action` once for each worker, while the others are stopped. */
async function onEachWorker(server, action) {
  const workers = await childrenOf(server.child.pid);
  const results = [];
  for (const worker of workers.length > 0 ? workers : [server.child.pid]) {
    const others = workers.filter((pid) => pid !== worker);
    for (const pid of others) process.kill(pid, "SIGSTOP");
    try {
      results.push(await action());
    } finally {
      for (const pid of others) process.kill(pid, "SIGCONT");
    }
  }
  return results;
}

const shown = async (server) =>
  new Set(await onEachWorker(server, async () => (await visit(server)).certificate));

function renew(root, label) {
  const { cert, key } = makeCertificate(["a.test"], { label });
  writeFiles(root, { "a.crt": cert, "a.key": key });
  return { cert, key };
}

describe.each([[[]], [["-X"]]])("with the flags %j", (args) => {
  test("a reload takes up a renewed certificate and cuts no connection, and a broken one changes nothing", async () => {
    const server = await ready(siteRoot(), args);
    const old = await visit(server);
    const { key } = renew(server.root, "renewed");
    await reload(server);
    expect(await shown(server)).toEqual(new Set(["renewed"]));
    expect((await old.get("/f.txt", { host: "a.test" })).body).toBe("a");

    for (const broken of [{ "a.key": key.slice(0, 150) }, { "a.key": makeCertificate(["a.test"]).key }]) {
      writeFiles(server.root, broken);
      await reload(server);
      expect(await shown(server)).toEqual(new Set(["renewed"]));
    }
    expect(server.stderr).toMatch(/a\.key is not whole.*reload failed.*is not the key.*reload failed/s);
    expect(server.stderr).not.toContain(key.split("\n")[1].slice(-20));
  });
});

test("a session resumes on every worker, on one that has been replaced, and after a reload", async () => {
  const server = await ready(siteRoot(), []);
  const { session } = await visit(server);
  const resumes = () =>
    onEachWorker(server, async () => (await visit(server, { session })).socket.isSessionReused());
  expect(await resumes()).toEqual([true, true]);
  const [killed] = await childrenOf(server.child.pid);
  process.kill(killed, "SIGKILL");
  await expect.poll(() => server.stderr).toContain("will be replaced");
  await reload(server);
  expect(await resumes()).toEqual([true, true]);
});

test("workers that run as User get keys that only root may read, on a reload too", async ({ skip }) => {
  skip(!IS_ROOT, "needs root");
  const root = siteRoot("User nobody");
  chmodSync(`${root}/a.key`, 0o600);
  const server = await ready(root, []);
  expect(await shown(server)).toEqual(new Set(["a"]));
  renew(root, "renewed");
  await reload(server);
  expect(await shown(server)).toEqual(new Set(["renewed"]));
});

test("under -X a key that can no longer be read keeps its old value, and the log says so", async () => {
  const root = siteRoot(IS_ROOT ? "User nobody" : "");
  chmodSync(`${root}/a.key`, 0o600);
  const server = await ready(root, ["-X"]);
  if (!IS_ROOT) rmSync(`${root}/a.key`);
  await reload(server);
  expect(server.stderr).toMatch(/Cannot read \S+a\.key: [a-z ]+, so the old key stays in use.*Reloaded/s);
  expect(await shown(server)).toEqual(new Set(["a"]));
});

test.each(["2.4", "manual", "1.2.2"])(
  "under %s, each curl command of -S reaches its server",
  async (rules) => {
    const issuer = makeCertificate(["authority"], { isAuthority: true });
    const server = await ready(
      siteRoot("", rules, {
        ...certificateFiles({ b: ["b.test"] }, { issuer }),
        "authority.pem": issuer.cert,
        "htdocs/a/index.html": "a",
        "htdocs/b/index.html": "b",
      }),
      ["-X"],
    );
    const { stdout } = await vhostd(["-d", server.root, "-S"], { env: { PORT: server.port } });
    expect(stdout).toMatch(
      /a\.crt, for a\.test, self-signed; it expires on\s+\d{4}-\d\d-\d\d, in\s+89\s+days/,
    );
    const commands = stdout.match(/curl .*/g);
    expect(commands.map((command) => command.includes(" -k "))).toEqual([true, false]);
    const env = { CURL_CA_BUNDLE: `${server.root}/authority.pem`, no_proxy: "*" };
    const outputs = await Promise.all(commands.map((command) => execute("sh", ["-c", command], { env })));
    expect(outputs.map((output) => output.stdout)).toEqual(["a", "b"]);
  },
);

describe("explain", () => {
  async function explain(...args) {
    const proxied = vhost("*:80", "ServerName main.test") + vhost("*:80", "ServerName https://proxied.test");
    const root = makeRoot({
      "conf/httpd.conf": configuration(
        BOTH + proxied + vhost("*:443", "ServerName twin.test", sslLines("b")),
      ),
      "htdocs/f.txt": "",
      hosts: `${HOSTS}127.0.0.1 a.test b.test twin.test other.test proxied.test`,
      ...twoSites(),
    });
    return vhostd(["-d", root, "--hosts", `${root}/hosts`, "explain", ...args]);
  }

  test.each([
    ["https://b.test/f.txt", [], 200, "b.test", "b.test"],
    ["https://b.test/f.txt", ["--sni", "a.test"], 421, "a.test", "a.test"],
    ["https://b.test/f.txt", ["--sni", ""], 421, null, "a.test"],
    ["https://b.test/f.txt", ["--host", "twin.test"], 200, "b.test", "b.test"],
    ["https://other.test/f.txt", [], 200, "other.test", "a.test"],
    ["https://127.0.0.1/f.txt", [], 200, null, "a.test"],
    ["http://b.test:443/f.txt", [], 400, undefined, undefined],
    ["https://b.test:80/f.txt", [], 400, undefined, undefined],
    ["https://proxied.test/f.txt", ["--via", "127.0.0.1:80"], 200, undefined, undefined],
  ])("%s %j gives %i", async (url, flags, wanted, sni, owner) => {
    const { stdout } = await explain(url, ...flags, "--json");
    const { status, tls } = JSON.parse(stdout);
    expect([status, tls?.sni, tls?.server.name]).toEqual([wanted, sni, owner]);
    expect(stdout).not.toContain("PRIVATE KEY");
  });

  test("says which certificate is shown and why, and that a browser would refuse it", async () => {
    const text = (await explain("https://twin.test/f.txt")).stdout.replace(/\s+/g, " ");
    expect(text).toMatch(/sni twin\.test is a name of twin\.test .* certificate \S*b\.crt, for b\.test/);
    expect(text).toContain("it does not cover twin.test");
  });

  test("--sni needs an https URL", async () => {
    expect((await explain("http://a.test/", "--sni", "a.test")).status).toBe(2);
  });
});
