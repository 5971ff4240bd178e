import { existsSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { RawClient, requestText } from "../support/client.js";
import {
  childrenOf,
  freePort,
  isListening,
  isRunning,
  PREAMBLE,
  siteRoot,
  start,
  vhostd,
} from "../support/command.js";
import { count, ready } from "../support/daemon.js";
import { writeFiles } from "../support/root.js";

const k = ({ root, port }, ...args) => vhostd(["-d", root, "-k", ...args], { env: { PORT: port } });

async function download({ root, port }) {
  truncateSync(`${root}/htdocs/big`, 50e6);
  const client = await RawClient.open(port);
  await client.send(requestText("/big"));
  await client.fill(1);
  return client;
}

test("the counts are summed over the workers, and outlive a reload and their deaths", async () => {
  const server = await ready(
    siteRoot("Workers 2\nPidFile pid\n<Location /s>\nSetHandler server-status\n</Location>"),
    [],
  );
  await Promise.all(Array.from({ length: 40 }, (_, index) => server.get(index < 30 ? "/f.txt" : "/none")));
  expect((await server.get("/s?auto")).body).toContain("Total Accesses: 40\n");
  expect(await k(server, "graceful")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Reloaded/),
  });
  expect((await server.get("/s?auto")).body).toContain("Total Accesses: 41\n");
  expect((await k(server, "status")).stdout).toMatch(/^localhost +main +42 +\S+ +32 +0 +10 +0 /m);
  for (const pid of await childrenOf(server.child.pid)) process.kill(pid, "SIGKILL");
  await expect.poll(() => count(server.stderr, "A worker ended")).toBe(2);
  expect(JSON.parse((await k(server, "status", "--json")).stdout)).toMatchObject({
    pid: server.child.pid,
    total: { requests: 42, responses: { "2xx": 32, "4xx": 10 } },
    workerDeaths: 2,
    lastReload: { succeeded: true },
  });
  expect(statSync(`${server.root}/pid.sock`).mode & 0o777).toBe(0o600);
  await server.stop();
  expect([(await k(server, "status")).status, existsSync(`${server.root}/pid.sock`)]).toEqual([1, false]);
});

test("-k graceful tells of a refusal that only the server can know, from however deep a folder", async () => {
  const folder = "deep/".repeat(30);
  const lines = `PidFile ${folder}pid\n`;
  const server = await ready(siteRoot(lines, { [`${folder}keep`]: "" }), ["-X"]);
  const holder = createServer().listen(await freePort());
  onTestFinished(() => holder.close());
  writeFiles(server.root, { "conf/httpd.conf": `${PREAMBLE}${lines}Listen ${holder.address().port}` });
  expect(await k(server, "graceful")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/already in use.*\nThe reload failed/),
  });
  expect((await k(server, "status")).stdout).toMatch(/Last reload +failed .*\n.*already in use/);

  // A server of an earlier release has no socket.
  rmSync(`${server.root}/${folder}pid.sock`);
  writeFiles(server.root, { "conf/httpd.conf": PREAMBLE + lines });
  expect((await k(server, "graceful")).status).toBe(0);
  await expect.poll(() => server.stderr).toContain("Reloaded.");
});

test("-k graceful-stop frees the port and the PID file at once, and a download goes on", async () => {
  const server = await ready(
    siteRoot("Workers 1\nPidFile pid\nGracefulShutdownTimeout 0", { "htdocs/big": "" }),
    [],
  );
  server.child.kill("SIGWINCH");
  const client = await download(server);
  expect((await k(server, "graceful-stop")).status).toBe(0);
  expect([await isListening(server.port), existsSync(`${server.root}/pid`)]).toEqual([false, false]);
  expect([(await client.answer()).bytes.length, await server.ended]).toEqual([50e6, 0]);
});

test("WINCH stops a daemon, within its GracefulShutdownTimeout", async () => {
  const server = {
    root: siteRoot("GracefulShutdownTimeout 1", { "htdocs/big": "" }),
    port: await freePort(),
  };
  onTestFinished(() => k(server, "stop"));
  await vhostd(["-d", server.root, "-X", "--daemon"], { env: { PORT: server.port } });
  const pid = Number(readFileSync(`${server.root}/logs/httpd.pid`, "utf8"));
  await download(server);
  process.kill(pid, "SIGWINCH");
  await expect.poll(() => isRunning(pid)).toBe(false);
});

test("running out of descriptors is logged once, with the limit and the fix", async () => {
  const server = await start(siteRoot(), ["-X"], {
    wrapper: ["sh", "-c", 'ulimit -n 64 && exec "$@"', "sh"],
  });
  await Promise.allSettled(Array.from({ length: 100 }, () => RawClient.open(server.port)));
  await expect.poll(() => server.stderr).toMatch(/Out of file descriptors.*The limit is 64 .*ulimit -n/);
  await server.stop();
  expect(count(server.stderr, "Out of file descriptors")).toBe(1);
});
