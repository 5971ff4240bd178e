import { chmodSync, existsSync } from "node:fs";
import { expect, test } from "vitest";
import { runCommand } from "../../src/acme/notify.ts";
import { makeRoot } from "../support/root.js";

test("a stop ends the command", async () => {
  const root = makeRoot();
  chmodSync(root, 0o777);
  const script = 'trap \'touch "$0/ended"; exit\' TERM; touch "$0/started"; while :; do sleep 0.05; done';
  const stopping = new AbortController();
  const result = runCommand(["/bin/sh", "-c", script, root], {}, stopping.signal);
  await expect.poll(() => existsSync(`${root}/started`)).toBe(true);
  stopping.abort();
  expect((await result).failure).toBe("was ended by a stop");
  await expect.poll(() => existsSync(`${root}/ended`)).toBe(true);
});

test.skipIf(process.getuid() !== 0).each([
  ["#1", "1"],
  ["root", "65534"],
])("under User %s, root runs the command as user %s", async (name, output) => {
  const result = await runCommand(["id", "-u"], { user: { name } }, new AbortController().signal);
  expect(result).toEqual({ output, failure: undefined });
});
