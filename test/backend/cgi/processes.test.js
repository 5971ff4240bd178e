import { existsSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { HEAD, serveScripts, sh, written } from "../../support/cgi.js";
import { requestText } from "../../support/client.js";
import { isRunning } from "../../support/command.js";
import { moment } from "../../support/server.js";

const NOTE_PID = "echo $$ >@ROOT@/out/pid";
const WAIT = "until [ -e @ROOT@/out/go ]; do sleep 0.02; done";
const HELLO = sh(HEAD, "printf hello");

const go = ({ root }) => writeFileSync(`${root}/out/go`, "");
const expectEnd = (pid) => expect.poll(() => isRunning(pid)).toBe(false);

/** Sends a request, and returns its client once the script runs. */
async function begin(server, name) {
  const client = await server.connect();
  await client.send(requestText(`/cgi-bin/${name}`));
  return { client, pid: await written(server.root, "pid") };
}

test("a silent script gets 504, and its process group is ended", async () => {
  const server = await serveScripts(
    { a: sh("sleep 60 &", "echo $! >@ROOT@/out/pid", "wait"), hello: HELLO },
    "<Files a>\nCGIScriptTimeout 500ms\n</Files>",
  );
  await server.get("/cgi-bin/hello");
  const { client, pid } = await begin(server, "a");
  expect((await client.answer()).status).toBe(504);
  await expectEnd(pid);
});

test("requests beyond CGIMaxProcesses wait for their turn, and then get 503", async () => {
  const lines = "CGIMaxProcesses 1\n<Files hasty>\nCGIScriptTimeout 50ms\n</Files>";
  const server = await serveScripts({ slow: sh(NOTE_PID, WAIT, HEAD), hasty: HELLO, patient: HELLO }, lines);
  const { client } = await begin(server, "slow");
  const patient = (await server.connect()).get("/cgi-bin/patient");
  expect(await server.status("/cgi-bin/hasty")).toBe(503);
  expect(await server.status("/f.txt")).toBe(200);
  go(server);
  expect([(await client.answer()).status, (await patient).body]).toEqual([200, "hello"]);
});

test("output is sent as it comes, and a client that does not read holds its script up", async () => {
  const flood = "head -c 40000000 /dev/zero";
  const server = await serveScripts({
    a: sh(NOTE_PID, HEAD, "printf first", WAIT, flood, "echo >@ROOT@/out/done"),
  });
  const { client } = await begin(server, "a");
  while (!client.buffer.includes("first")) await client.fill(client.buffer.length + 1);
  go(server);
  for (let turn = 0; turn < 5; turn++) await moment();
  expect(existsSync(`${server.root}/out/done`)).toBe(false);
  expect((await client.answer()).bytes.length).toBe(40_000_005);
});

test("a script whose client leaves early finishes its work", async () => {
  const server = await serveScripts({ a: sh(NOTE_PID, WAIT, HEAD, "echo saved >@ROOT@/out/note") });
  const { client } = await begin(server, "a");
  client.socket.resetAndDestroy();
  await moment();
  go(server);
  expect(await written(server.root, "note")).toBe("saved");
});

test("a script that prints for ever ends when its client leaves, and frees its place", async () => {
  const server = await serveScripts({ a: sh(NOTE_PID, HEAD, "exec yes"), hello: HELLO }, "CGIMaxProcesses 1");
  const { client, pid } = await begin(server, "a");
  await client.fill(1);
  client.socket.resetAndDestroy();
  await expectEnd(pid);
  expect((await server.get("/cgi-bin/hello")).body).toBe("hello");
});

test("a background job is left alone, and holds no place", async () => {
  const job = `(${WAIT}; echo done >@ROOT@/out/note) >/dev/null &`;
  const server = await serveScripts({ a: sh(job, HEAD), hello: HELLO }, "CGIMaxProcesses 1");
  expect([await server.status("/cgi-bin/a"), await server.status("/cgi-bin/hello")]).toEqual([200, 200]);
  go(server);
  expect(await written(server.root, "note")).toBe("done");
});

test("when a launcher dies its scripts end, and the next request gets a new one", async () => {
  const server = await serveScripts({
    a: sh("echo $PPID >@ROOT@/out/launcher", NOTE_PID, HEAD, "echo begun", "sleep 60"),
    hello: HELLO,
  });
  const { client, pid } = await begin(server, "a");
  await client.fill(1);
  process.kill(Number(await written(server.root, "launcher")), "SIGKILL");
  await expect(client.answer()).rejects.toThrow();
  await expectEnd(pid);
  expect((await server.get("/cgi-bin/hello")).body).toBe("hello");
});
