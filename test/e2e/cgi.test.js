import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { HEAD, scriptRoot, sh, written } from "../support/cgi.js";
import { isRunning, PREAMBLE } from "../support/command.js";
import { ready, reload } from "../support/daemon.js";
import { IS_ROOT } from "../support/root.js";

const NOTE = "echo $$ $PPID >@ROOT@/out/pids";

function startWith(args, lines = "") {
  const root = scriptRoot({
    "conf/httpd.conf": `${PREAMBLE}Workers 1\nScriptAlias /cgi-bin/ @ROOT@/cgi-bin/\n${lines}`,
    "cgi-bin/slow": sh(NOTE, "until [ -e @ROOT@/out/go ]; do sleep 0.02; done", HEAD, "id -u"),
    "cgi-bin/stuck": sh(NOTE, "exec sleep 60"),
  });
  return ready(root, args);
}

async function expectAllGone({ root }) {
  for (const pid of (await written(root, "pids")).split(" "))
    await expect.poll(() => isRunning(pid)).toBe(false);
}

test.each([[[]], [["-X"]]])(
  "with %j, a script runs as User, and outlasts a reload and the start of a stop",
  async (args) => {
    const server = await startWith(args, IS_ROOT ? "User #4321\nGroup #4321" : "");
    const answer = server.get("/cgi-bin/slow");
    await written(server.root, "pids");
    await reload(server);
    const ended = server.stop();
    writeFileSync(`${server.root}/out/go`, "");
    expect((await answer).body).toBe(`${IS_ROOT ? 4321 : process.getuid()}\n`);
    expect(await ended).toBe(0);
    await expectAllGone(server);
  },
);

test.each(["SIGTERM", "SIGKILL"])("after %s no script and no launcher is left", async (signal) => {
  const server = await startWith([], "GracefulShutdownTimeout 1");
  const answer = server.get("/cgi-bin/stuck").catch(() => undefined);
  await written(server.root, "pids");
  server.child.kill(signal);
  await Promise.all([server.ended, answer]);
  await expectAllGone(server);
});
