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
