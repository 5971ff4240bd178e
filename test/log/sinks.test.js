import { execFileSync } from "node:child_process";
import { closeSync, existsSync, openSync } from "node:fs";
import { Writable } from "node:stream";
import { expect, test } from "vitest";
import { Batches } from "../../src/log/batches.ts";
import { fileSink, MOST_QUEUED, streamSink } from "../../src/log/sink.ts";
import { Sinks } from "../../src/log/sinks.ts";
import { readable } from "../../src/log/terminal.ts";
import { configure, makeRoot } from "../support/root.js";

test("lines are written together, and without being asked", async () => {
  const writes = [];
  const batch = new Batches((_, lines) => writes.push(lines)).for("log");
  for (const line of ["a\n", "b\n"]) batch.add(line);
  await expect.poll(() => writes).toEqual(["a\nb\n"]);
});

test("a stalled pipe holds a bounded queue, and the rest is refused", () => {
  const stalled = new Writable({ write: () => undefined });
  const sink = streamSink(stalled, true);
  const losses = Array.from({ length: 1000 }, () => sink.write(Buffer.alloc(65_536)));
  expect(stalled.writableLength).toBe(MOST_QUEUED + 65_536);
  expect(losses.at(-1).reason).toContain("stalled");
});

test.runIf(existsSync("/dev/full"))("on a full disk lines are dropped, counted and reported", async () => {
  const reports = [];
  const sinks = new Sinks((message) => reports.push(message), false);
  sinks.open((await configure("ErrorLog /dev/full")).config);
  for (let batch = 0; batch < 4; batch++) sinks.write("/dev/full", Buffer.from("a\nb\n"));
  sinks.losses.flush();
  await sinks.close("/dev/stderr");
  expect(reports).toEqual(
    [2, 6].map((count) => `Dropped ${count} lines of the log /dev/full: no space left on device.`),
  );
});

test("a reload keeps the one writer of a FIFO", async () => {
  const path = `${makeRoot()}/pipe`;
  execFileSync("mkfifo", [path]);
  const reader = openSync(path, "r+");
  const sink = fileSink(path);
  expect(sink.needsReopening()).toBe(false);
  await sink.close();
  closeSync(reader);
});

test("a log that no configuration named cannot be written", async () => {
  const { config, root } = await configure("ErrorLog log");
  const sinks = new Sinks(() => undefined, false);
  sinks.open(config);
  sinks.write(`${root}/other`, Buffer.from("a\n"));
  await sinks.close("/dev/stderr");
  expect([existsSync(`${root}/log`), existsSync(`${root}/other`)]).toEqual([true, false]);
});

test("on a terminal a record is text, and cannot steer it", () => {
  const writes = [];
  const sink = readable({ write: (lines) => writes.push(lines) });
  sink.write(
    Buffer.from(`${JSON.stringify({ level: 40, time: 0, msg: "a\x1b[2Jb", request: "\x1b[2J\x9b" })}\n`),
  );
  const shown = writes.join("");
  expect(shown).toMatch(/WARN.*a\\x1b\[2Jb/);
  expect(shown).not.toMatch(/\x1b\[2J|\x9b/);
});
