import { existsSync, truncateSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { RawClient } from "../support/client.js";
import { isListening, isRunning, siteRoot, start } from "../support/command.js";
import { count, ready, reload } from "../support/daemon.js";
import { writeFiles } from "../support/root.js";

const ENDLESS = "MaxKeepAliveRequests 0\n";
const numbers = (length) => Array.from({ length }, (_, index) => `/${index}`);
const linesOf = (text) => text.split("\n").slice(0, -1);
const dropped = (text, log) =>
  [...text.matchAll(/Dropped (\d+) lines? of the log ([^:]*)/g)]
    .filter((found) => found[2].endsWith(log))
    .reduce((sum, found) => sum + Number(found[1]), 0);

async function request(server, paths) {
  const client = await RawClient.open(server.port);
  for (const path of paths) await client.get(path);
}

function piped(script) {
  return ready(siteRoot(`${ENDLESS}CustomLog "|sh logger" %U`, { logger: script }), ["-X"]);
}

test.each([
  ["with a backlog", 'for n in 1 2 3 4 5 6 7 8 9 10; do read -r line && echo "$line" >>out; done'],
  ["and leaves a job behind", 'sleep 3 & for n in $(seq 20); do read -r line && echo "$line" >>out; done'],
  ["in the middle of a line", "[ -e once ] && exec cat >>out; touch once; dd bs=1 count=1 >/dev/null 2>&1"],
])("a piped logger that exits %s is started again, and gets every line", async (_, script) => {
  const server = await piped(script);
  await request(server, numbers(40));
  await expect.poll(() => linesOf(server.read("out"))).toEqual(numbers(40));
  await expect.poll(() => server.stderr).toContain("ended with status 0, and will be started again");
});

test("the lines for a logger that never works are counted", async () => {
  const server = await piped("exit 3");
  await request(server, numbers(40));
  expect(await server.stop()).toBe(0);
  await expect.poll(() => dropped(server.stderr, "logger")).toBe(40);
  expect(count(server.stderr, "ended with status 3")).toBe(1);
});

test("a reload restarts a piped logger, and no line is lost or out of order", async () => {
  const server = await piped("echo start >>runs; cat >>out; echo end >>runs");
  const requests = request(server, numbers(500));
  await reload(server);
  await requests;
  await expect.poll(() => server.read("runs")).toBe("start\nend\nstart\n");
  await server.stop();
  expect(linesOf(server.read("out"))).toEqual(numbers(500));
});

test("a reload ends a piped logger that ignores the end of its input", async () => {
  const server = await piped("echo $$ >>pids; exec sleep 600");
  await expect.poll(() => linesOf(server.read("pids"))).toHaveLength(1);
  await reload(server);
  await expect.poll(() => linesOf(server.read("pids"))).toHaveLength(2);
  const [first, second] = linesOf(server.read("pids")).map(Number);
  process.kill(second);
  expect(await isRunning(first)).toBe(false);
});

test.each([
  ["a stop", 1, "exec sleep 600", 40],
  ["a second TERM", 2, "trap '' TERM; sleep 600", 400],
])(
  "%s ends a stalled logger, and counts every line that it did not read",
  async (_, signals, script, total) => {
    const server = await piped(`echo $$ >pid; read -r first; ${script}`);
    await request(
      server,
      numbers(total).map((path) => path + "/x".repeat(500)),
    );
    server.child.kill();
    await expect.poll(() => isListening(server.port)).toBe(false);
    if (signals === 2) server.child.kill();
    expect(await server.ended).toBe(0);
    await expect.poll(() => dropped(server.stderr, "logger")).toBe(total - 1);
    expect(await isRunning(server.read("pid").trim())).toBe(false);
  },
);

test("lines dropped while both logs were full are reported once there is room", async () => {
  const root = siteRoot(`${ENDLESS}ErrorLog errors\nCustomLog access %U`, { errors: "", access: "" });
  for (const name of ["errors", "access"]) truncateSync(`${root}/${name}`, 2 ** 20);
  const server = await start(root, ["-X"], { wrapper: ["sh", "-c", 'ulimit -f 64 && exec "$@"', "sh"] });
  await request(server, numbers(25));
  await delay(200);
  for (const name of ["errors", "access"]) truncateSync(`${root}/${name}`);
  await expect
    .poll(() => dropped(server.read("errors"), "/access") + linesOf(server.read("access")).length)
    .toBe(25);
  expect(dropped(server.read("errors"), "/access")).toBeGreaterThan(0);
});

test.each(["-", "/dev/stdout", "/proc/self/fd/1", "link"])(
  "with the access log at %s and the error log on the same slow pipe, lines stay whole",
  async (target) => {
    const lines = `${ENDLESS}LogLevel debug\nCustomLog ${target} "<%r>"`;
    const root = siteRoot(lines, { link: { link: "/dev/stdout" } });
    const script =
      'mkfifo "$0/pipe"; (exec <"$0/pipe"; until [ -e "$0/go" ] || [ ! -e "$0" ]; do sleep 0.1; done; cat >"$0/out"; touch "$0/done") & exec "$@" >"$0/pipe" 2>&1';
    const server = await start(root, ["-X"], { wrapper: ["sh", "-c", script, root] });
    const paths = numbers(200).map((path) => `${path}?${"x".repeat(5000)}`);
    await request(server, paths);
    writeFiles(root, { go: "" });
    await expect.poll(() => count(server.read("out"), " HTTP/1.1")).toBe(400);
    await server.stop();
    await expect.poll(() => existsSync(`${root}/done`)).toBe(true);
    const written = linesOf(server.read("out"));
    expect(written.filter((line) => line[0] === "<")).toEqual(paths.map((path) => `<GET ${path} HTTP/1.1>`));
    const records = written.filter((line) => line[0] !== "<").map((line) => JSON.parse(line));
    expect(records.filter(({ status }) => status === 404)).toHaveLength(200);
  },
);
