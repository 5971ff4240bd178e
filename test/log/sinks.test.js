import { execFileSync } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync, readSync } from "node:fs";
import { Writable } from "node:stream";
import { expect, test } from "vitest";
import { Batches } from "../../src/log/batches.ts";
import { FileSinks } from "../../src/log/file-sinks.ts";
import { MAX_QUEUED, streamSink } from "../../src/log/sink.ts";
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
  expect(stalled.writableLength).toBe(MAX_QUEUED + 65_536);
  expect(losses.at(-1).reason).toContain("stalled");
});

test.runIf(existsSync("/dev/full"))("on a full disk lines are dropped, counted and reported", async () => {
  const { config, root } = await configure("ErrorLog log\nTransferLog /dev/full");
  const sinks = new Sinks(config, false);
  sinks.open(config);
  for (let batch = 0; batch < 4; batch++) sinks.write("/dev/full", Buffer.from("a\nb\n"));
  await sinks.close();
  expect(readFileSync(`${root}/log`, "utf8").match(/Dropped[^"]*/g)).toEqual(
    [2, 6].map((count) => `Dropped ${count} lines of the log /dev/full: no space left on device.`),
  );
});

test("a FIFO that is opened twice, as by a reload, has one writer", async () => {
  const path = `${makeRoot()}/pipe`;
  execFileSync("mkfifo", [path]);
  const reader = openSync(path, "r+");
  const files = new FileSinks();
  const [old, next] = [files.path(path), files.path(path)];
  expect(next.write).toBe(old.write);
  await old.close();
  expect(next.write(Buffer.from("a\n"))).toBeUndefined();
  await next.close();
  expect(readSync(reader, Buffer.alloc(9))).toBe(2);
  closeSync(reader);
});

test("a log that no configuration named cannot be written", async () => {
  const { config, root } = await configure("ErrorLog log");
  const sinks = new Sinks(config, false);
  sinks.open(config);
  sinks.write(`${root}/other`, Buffer.from("a\n"));
  await sinks.close();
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
