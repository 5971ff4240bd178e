import fs, { readdirSync, utimesSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { expect, test, vi } from "vitest";
import { Lock } from "../../src/acme/lock.ts";
import { makeRoot } from "../support/root.js";

test("a lock has one holder, until it is released or goes stale", () => {
  const root = makeRoot();
  const first = Lock.take(root);
  expect(Lock.take(root)).toBeUndefined();
  first.release();
  const second = Lock.take(root);
  expect([second !== undefined, Lock.take(root)]).toEqual([true, undefined]);
  utimesSync(`${root}/lock.2`, new Date(), new Date(Date.now() - 31_000));
  Lock.take(root).release();
  second.release();
  expect(readdirSync(root)).toEqual(["lock.3"]);
});

test("a server that stalls before it makes its lock file yields to one that has taken the lock since", () => {
  const root = makeRoot();
  let holder;
  const write = vi.spyOn(fs, "writeFileSync").mockImplementation((...args) => {
    write.mockRestore();
    syncBuiltinESMExports();
    // Meanwhile another server takes lock.1 and frees it, and a third takes lock.2 and deletes lock.1.
    Lock.take(root).release();
    holder = Lock.take(root);
    fs.writeFileSync(...args);
  });
  syncBuiltinESMExports();
  expect(Lock.take(root)).toBeUndefined();
  expect(holder).toBeInstanceOf(Lock);
  holder.release();
});
