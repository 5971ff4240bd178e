import { randomBytes } from "node:crypto";
import { renameSync, truncateSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { MAX_SHARED, SharedCopy } from "../../src/listener/shared-copy.ts";
import { requestText } from "../support/client.js";
import { check } from "../support/property.js";
import { moment, serveSite } from "../support/server.js";

/** More than the sockets' buffers take, so that a client that does not read is still downloading. */
const SIZE = 12 * 2 ** 20 + 7;

const zeros = (buffer) => buffer.fill(0);
const joinAll = (version, size, count = 4) =>
  Array.from({ length: count }, () => SharedCopy.join(version, size));

function leaveAll(copies) {
  for (const copy of copies) copy.leave();
}

test("a crowd reads each byte once, and gets the file's bytes, whatever its slices and its turns", () => {
  const file = randomBytes(300);
  const turn = fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 90 }), fc.integer({ min: 1, max: 90 }));
  const play = (turns) => {
    const copies = joinAll("turns", file.length);
    const positions = copies.map(() => 0);
    let wasRead = 0;
    for (const [who, wanted, mostRead] of turns) {
      const from = positions[who];
      if (from === file.length) continue;
      const slice = copies[who].slice(from, Math.min(wanted, file.length - from), (buffer, position) => {
        const count = file.copy(buffer, 0, position, position + mostRead);
        wasRead += count;
        return buffer.subarray(0, count);
      });
      expect(slice.length).toBeGreaterThan(0);
      expect(slice).toEqual(file.subarray(from, from + Math.min(slice.length, wanted)));
      positions[who] += slice.length;
    }
    leaveAll(copies);
    expect(wasRead).toBe(Math.max(...positions));
  };
  check(fc.property(fc.array(turn, { maxLength: 60, size: "max" }), play), 100);
});

test("three downloads share nothing, and one that is ahead of the copy reads for itself", () => {
  const few = joinAll("few", 100, 3);
  onTestFinished(() => leaveAll(few));
  expect(few[0].slice(0, 10, zeros)).toBeUndefined();
  few.push(SharedCopy.join("few", 100));
  expect(few[0].slice(10, 10, zeros)).toBeUndefined();
  expect(few[3].slice(0, 10, zeros)).toHaveLength(10);
  expect(few[0].slice(10, 10, zeros)).toHaveLength(10);
});

test("copies keep to their limit, and the last download gives the room back", () => {
  const [first, ...rest] = joinAll("large", MAX_SHARED);
  leaveAll(rest);
  const waiting = joinAll("small", 100);
  onTestFinished(() => leaveAll(waiting));
  expect(waiting[0].slice(0, 10, zeros)).toBeUndefined();
  first.leave();
  waiting.push(SharedCopy.join("small", 100));
  expect(waiting[0].slice(0, 10, zeros)).toHaveLength(10);
});

/** Six clients that have the start of a file, and read no further. */
async function stalledCrowd() {
  const server = await serveSite("", { f: "" });
  const [path, bytes] = [`${server.root}/htdocs/f`, randomBytes(SIZE)];
  writeFileSync(path, bytes);
  await moment();
  const slices = vi.spyOn(SharedCopy.prototype, "slice");
  onTestFinished(() => slices.mockRestore());
  const clients = [];
  for (let count = 0; count < 6; count++) {
    const client = await server.connect();
    await client.send(requestText("/f"));
    await client.fill(1);
    clients.push(client);
  }
  expect(slices.mock.results.some(({ value }) => value)).toBe(true);
  return { server, path, bytes, clients };
}

test("a crowd keeps the file that was replaced under it, and the next client gets the new one", async () => {
  const { server, path, bytes, clients } = await stalledCrowd();
  const next = randomBytes(SIZE);
  writeFileSync(`${path}.new`, next);
  renameSync(`${path}.new`, path);
  await moment();
  expect((await server.get("/f")).bytes.equals(next)).toBe(true);
  for (const client of clients) expect((await client.answer()).bytes.equals(bytes)).toBe(true);
});

test.each([
  ["written to", (path) => writeFileSync(path, randomBytes(SIZE), { flag: "r+" })],
  ["cut short", (path) => truncateSync(path, SIZE >> 1)],
])("a file that is %s under a crowd looks whole to none of it", async (_, change) => {
  const { path, clients } = await stalledCrowd();
  change(path);
  for (const client of clients) expect((await client.answer()).bytes.length).toBeLessThan(SIZE);
});

test("a range beside a crowd has its own bytes, and a crowd that leaves frees its copy", async () => {
  const leave = vi.spyOn(SharedCopy.prototype, "leave");
  onTestFinished(() => leave.mockRestore());
  const { server, bytes, clients } = await stalledCrowd();
  expect((await server.get("/f", { range: "bytes=5-20" })).bytes).toEqual(bytes.subarray(5, 21));
  for (const { socket } of clients) socket.destroy();
  await expect.poll(() => leave.mock.calls.length).toBe(clients.length);
});
