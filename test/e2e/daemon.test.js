import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, renameSync, truncateSync } from "node:fs";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { basic, RawClient, requestText } from "../support/client.js";
import {
  childrenOf,
  execute,
  freePort,
  isListening,
  PREAMBLE,
  siteRoot,
  start,
  vhostd,
} from "../support/command.js";
import { count, ready, reload } from "../support/daemon.js";
import { IS_ROOT, makeRoot, vhost, writeFiles } from "../support/root.js";

const TWO = "Workers 2\n";

async function uidsOf(pids) {
  const { stdout } = await execute("ps", ["-o", "uid=,gid=", "-p", pids.join()]);
  return stdout.match(/\d+/g).map(Number);
}

describe.each([
  ["with workers", []],
  ["under -X", ["-X"]],
])("%s", (_, args) => {
  test("ten reloads under load fail no request, and every request is in the access log", async () => {
    const server = await ready(siteRoot(`${TWO}TransferLog logs/access`), args);
    let isReloading = true;
    const bodies = [];
    const reconnecting = async () => {
      while (isReloading) bodies.push((await server.get("/f.txt")).body);
    };
    const keepingAlive = async () => {
      while (isReloading) {
        const client = await RawClient.open(server.port);
        for (let answer; isReloading && answer?.headers.connection !== "close"; bodies.push(answer.body))
          answer = await client.get("/f.txt");
        client.socket.destroy();
      }
    };
    const load = Promise.all(
      [reconnecting, reconnecting, keepingAlive, keepingAlive].map((client) => client()),
    );
    for (let round = 0; round < 10; round++)
      await reload(server, undefined, round % 2 ? "SIGHUP" : "SIGUSR1");
    isReloading = false;
    await load;
    expect(await server.stop()).toBe(0);
    expect([new Set(bodies), count(server.stderr, "Reloaded.")]).toEqual([new Set(["main"]), 10]);
    expect(
      server.read("logs/access").match(/^127\.0\.0\.1 - - \[.*\] "GET \/f\.txt HTTP\/1\.1" 200 4$/gm),
    ).toHaveLength(bodies.length);
    expect(server.stderr).not.toContain("Debugger");
  });

  test("a reload adds a vhost and a port, and reopens a log that was renamed", async () => {
    const lines = `${TWO}CustomLog logs/access %v\n`;
    const server = await ready(siteRoot(lines, { "a/f.txt": "a" }), args);
    await server.get("/f.txt");
    await expect.poll(() => server.read("logs/access")).toBe("localhost\n");
    renameSync(`${server.root}/logs/access`, `${server.root}/logs/old`);
    const added = await freePort();
    await reload(
      server,
      `${PREAMBLE}${lines}Listen ${added}\n${vhost("127.0.0.1", "ServerName a.test", "DocumentRoot a")}`,
    );
    for (const port of [server.port, added])
      expect((await server.get("/f.txt", "a.test", port)).body).toBe("a");
    await reload(server, PREAMBLE + lines);
    expect(await isListening(added)).toBe(false);
    await server.stop();
    expect([server.read("logs/old"), server.read("logs/access")]).toEqual([
      "localhost\n",
      "a.test\na.test\n",
    ]);
  });

  test("a reload that cannot bind keeps the old configuration, and one that narrows a port works", async () => {
    const [server, other] = [await ready(siteRoot(TWO, { "a/f.txt": "a" }), args), await start(siteRoot())];
    await reload(server, `${PREAMBLE}${TWO}DocumentRoot a\nListen ${other.port}`);
    expect([(await server.get("/f.txt")).body, count(server.stderr, "already in use")]).toEqual(["main", 1]);
    await reload(server, `${PREAMBLE.replace("Listen ", "Listen 127.0.0.1:")}${TWO}DocumentRoot a`);
    expect((await server.get("/f.txt")).body).toBe("a");
  });

  test("TERM during a 50 MB download lets it complete, and exits 0", async () => {
    const server = await ready(siteRoot(`${TWO}GracefulShutdownTimeout 60`, { "htdocs/big": "" }), args);
    truncateSync(`${server.root}/htdocs/big`, 50e6);
    const client = await RawClient.open(server.port);
    await client.send(requestText("/big"));
    await client.fill(1);
    server.child.kill("SIGTERM");
    await expect.poll(() => isListening(server.port)).toBe(false);
    expect([(await client.answer()).bytes.length, await server.ended]).toEqual([50e6, 0]);
  });

  test("a second signal exits at once", async () => {
    const server = await ready(
      siteRoot(`${TWO}GracefulShutdownTimeout 600\nPidFile pid`, { "htdocs/big": "" }),
      args,
    );
    truncateSync(`${server.root}/htdocs/big`, 1e9);
    const client = await RawClient.open(server.port);
    await client.send(requestText("/big"));
    await client.fill(1);
    server.child.kill("SIGINT");
    await expect.poll(() => isListening(server.port)).toBe(false);
    expect([await server.stop(), existsSync(`${server.root}/pid`)]).toEqual([0, false]);
  });

  test("a stalled standard output stops neither the server nor its exit", async () => {
    const root = siteRoot(`${TWO}MaxKeepAliveRequests 0\nCustomLog - %r`);
    const server = await start(root, args, { readsOutput: false });
    const client = await RawClient.open(server.port);
    for (let sent = 0; sent < 1000; sent++)
      expect((await client.get(`/f.txt?${"x".repeat(8000)}`)).status).toBe(200);
    await expect.poll(() => server.stderr).toMatch(/Dropped \d+ lines of the log -/);
    expect(await server.stop()).toBe(0);
  });

  test("a piped log gets every line by the time the server has stopped", async () => {
    const server = await ready(siteRoot(`${TWO}CustomLog "|sort > sorted" %U`), args);
    for (const path of ["/b", "/a"]) await server.get(path);
    await server.stop();
    expect(server.read("sorted")).toBe("/a\n/b\n");
  });

  test("started as root with User nobody, nothing that serves is root", async ({ skip }) => {
    skip(!IS_ROOT, "needs root");
    const lines = `${TWO}User nobody\nTransferLog logs/access\nAuthType Basic\nAuthName x\nAuthUserFile users\nrequire valid-user\n`;
    const root = siteRoot(lines, { users: "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=", "htdocs/roots": "" });
    await execute("chmod", ["640", `${root}/htdocs/roots`]);
    const server = await ready(root, args);
    expect(
      await uidsOf(args.length > 0 ? [server.child.pid] : await childrenOf(server.child.pid)),
    ).not.toContain(0);
    await reload(server);
    const client = await RawClient.open(server.port);
    for (const [path, status] of [
      ["/f.txt", 200],
      ["/roots", 403],
    ])
      expect((await client.get(path, basic("ann", "test"))).status).toBe(status);
    await server.stop();
    expect(count(server.read("logs/access"), " ann ")).toBe(2);
    expect(server.stderr.includes("already open is kept")).toBe(args.length > 0);
  });
});

test("after a reload of a broken file, killed workers come back with the old configuration", async () => {
  const server = await ready(siteRoot(TWO), []);
  await reload(server, `${PREAMBLE}DocumentRoot elsewhere\nNonsense`);
  expect(server.stderr).toMatch(/httpd\.conf:5: .*Nonsense/);
  const killed = await childrenOf(server.child.pid);
  for (const pid of killed) process.kill(pid, "SIGKILL");
  await expect
    .poll(async () => (await childrenOf(server.child.pid)).filter((pid) => !killed.includes(pid)))
    .toHaveLength(2);
  await expect.poll(async () => (await server.get("/f.txt")).body).toBe("main");
});

test("a reload to a busy address changes nothing, and workers can still be replaced afterwards", async () => {
  const on = (...addresses) =>
    `${addresses.map((address) => `Listen ${address}:\${PORT}\n`).join("")}ServerName localhost\nWorkers 1\n`;
  const server = await ready(makeRoot({ "conf/httpd.conf": on("127.0.0.1"), "htdocs/f.txt": "main" }), []);
  const other = createServer().listen(server.port, "127.0.0.2");
  await once(other, "listening");
  for (const address of ["127.0.0.2", "*"]) await reload(server, on(address));
  expect([count(server.stderr, "The reload failed"), (await server.get("/f.txt")).body]).toEqual([2, "main"]);
  other.close();
  await reload(server, on("*"));
  await reload(server, on("*").replace("Workers 1", "Workers 2"));
  expect(count(server.stderr, "Reloaded.")).toBe(2);
});

test("a worker that is sent TERM is replaced with no connection refused", async () => {
  const server = await ready(siteRoot("Workers 1"), []);
  const [worker] = await childrenOf(server.child.pid);
  process.kill(worker);
  do expect((await server.get("/f.txt")).body).toBe("main");
  while ((await childrenOf(server.child.pid)).includes(worker));
});

test("lines that a stalled command never took are reported at the stop", async () => {
  const server = await ready(siteRoot('CustomLog "|exec sleep 60" %r'), ["-X"]);
  for (let sent = 0; sent < 100; sent++) await server.get(`/f.txt?${"x".repeat(8000)}`);
  expect(await server.stop()).toBe(0);
  await expect.poll(() => server.stderr).toMatch(/Dropped \d+ lines of the log \|exec sleep/);
});

test("a reload changes the number of workers, and they end when the primary is killed", async () => {
  const server = await ready(siteRoot("Workers 1"), []);
  for (const workers of [3, 2]) {
    await reload(server, `${PREAMBLE}Workers ${workers}`);
    await expect.poll(() => childrenOf(server.child.pid)).toHaveLength(workers);
  }
  server.child.kill("SIGKILL");
  await expect.poll(() => isListening(server.port)).toBe(false);
});

test("a reload that changes User replaces the workers, unless there is no such user", async ({ skip }) => {
  skip(!IS_ROOT, "needs root");
  const server = await ready(siteRoot(TWO), []);
  expect(server.stderr).toContain("served as root");
  const failing = reload(server, `${PREAMBLE}${TWO}User no-such-user\nDocumentRoot elsewhere`);
  do expect((await server.get("/f.txt")).body).toBe("main");
  while (!server.stderr.includes("The reload failed"));
  await failing;
  expect(server.stderr).toContain("There is no user");
  const kept = await RawClient.open(server.port);
  await kept.get("/f.txt");
  await reload(server, `${PREAMBLE}${TWO}User #4321\nGroup #1234`);
  // An old worker never sees the new configuration, so by now it must have stopped answering.
  expect((await kept.get("/f.txt")).status).toBe(0);
  await expect.poll(async () => uidsOf(await childrenOf(server.child.pid))).toEqual([4321, 1234, 4321, 1234]);
  expect((await server.get("/f.txt")).body).toBe("main");
});

test("--daemon exits 0, a second server on the port exits 1, and -k stop removes the PID file", async () => {
  const [root, port] = [siteRoot(TWO), await freePort()];
  const run = (...args) => vhostd(["-d", root, ...args], { env: { PORT: port } });
  const pidFile = `${root}/logs/httpd.pid`;
  onTestFinished(() => run("-k", "stop"));
  expect([(await run("--daemon")).status, await isListening(port)]).toEqual([0, true]);
  const pid = readFileSync(pidFile, "utf8");
  expect(await run("--daemon")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("already in use"),
  });
  expect(readFileSync(pidFile, "utf8")).toBe(pid);
  expect((await run("-k", "graceful")).status).toBe(0);
  await expect.poll(() => readFileSync(`${root}/logs/error_log`, "utf8")).toContain("Reloaded.");
  writeFiles(root, { "conf/httpd.conf": "Broken" });
  expect([(await run("-k", "stop")).status, existsSync(pidFile), await isListening(port)]).toEqual([
    0,
    false,
    false,
  ]);
});

test("a stale PID file is an error, not a signal to a stranger", async () => {
  const stranger = spawn("sleep", ["60"]);
  onTestFinished(() => stranger.kill());
  const root = siteRoot("PidFile pid", { pid: `${stranger.pid}\n` });
  expect(await vhostd(["-d", root, "-k", "stop"], { env: { PORT: 1 } })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("stale"),
  });
  expect(stranger.signalCode).toBeNull();
  const server = await ready(root, ["-X"]);
  expect(server.read("pid")).toBe(`${server.child.pid}\n`);
});

test("a PID file's folder under /run is made, since each boot empties that", async ({ skip }) => {
  const wrapper = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /run && exec "$@"', "sh"];
  skip((await execute(wrapper[0], [...wrapper.slice(1), "true"])).status !== 0, "needs a mount namespace");
  const server = await ready(siteRoot("PidFile /run/site/pid"), ["-X"], { wrapper });
  const { pid } = server.child;
  expect(readFileSync(`/proc/${pid}/root/run/site/pid`, "utf8")).toBe(`${pid}\n`);
});
