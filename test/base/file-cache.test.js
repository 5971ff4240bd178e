import { expect, test } from "vitest";
import { clock } from "../../src/base/clock.ts";
import { FileCache } from "../../src/base/file-cache.ts";

const stats = (ino) => ({ ino, dev: 1, size: 4000, ctimeMs: 1 });

test("a full cache keeps what is in use, and gives up what has gone idle", () => {
  const cache = new FileCache(10_000);
  const offer = (ino) => {
    if (cache.admits(`${ino}`, stats(ino))) cache.set(`${ino}`, stats(ino), ino);
  };
  const held = () => [1, 2, 3].filter((ino) => cache.get(`${ino}`, stats(ino)));
  for (const ino of [1, 2, 3]) offer(ino);
  expect(held()).toEqual([1, 2]);

  clock.now += 60_000;
  cache.get("1", stats(1));
  offer(3);
  expect(held()).toEqual([1, 3]);
});

test("a value is charged at its weight, and even the heaviest is kept", () => {
  const cache = new FileCache(1_000_000, (weight) => weight);
  const stats = { ino: 1, dev: 1, size: 10, ctimeMs: 1 };
  for (const key of ["a", "b", "c"]) cache.set(key, stats, 400_000);
  expect(["a", "b", "c"].map((key) => cache.get(key, stats))).toEqual([undefined, 400_000, 400_000]);
  cache.set("d", stats, 5_000_000);
  expect(cache.get("d", stats)).toBe(5_000_000);
});
