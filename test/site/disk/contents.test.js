import { lstatSync, realpathSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Contents } from "../../../src/site/disk/contents.ts";
import { makeRoot } from "../../support/root.js";
import { moment } from "../../support/server.js";

test("bytes that were read through a link do not serve a request that forbids links", async () => {
  const root = realpathSync(makeRoot({ "private/a.txt": "secret" }));
  // This is what a walk finds if the folder becomes a link just after it was checked.
  symlinkSync(`${root}/private`, `${root}/public`);
  const real = `${root}/public/a.txt`;
  const entry = { real, stats: lstatSync(real), isGuarded: false };
  const guarded = { ...entry, isGuarded: true };
  const contents = new Contents();
  await moment();
  contents.open(entry, real, true);
  expect(`${contents.cached(entry).bytes}`).toBe("secret");
  expect(contents.cached(guarded)).toBeUndefined();
  expect(contents.open(guarded, real, true).status).toBe(403);
});
