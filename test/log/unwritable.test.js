import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { logUnwritable } from "../../src/inspect/checks/logs.ts";
import { configure } from "../support/root.js";

const FILES = { "folder/f": "", dangling: { link: "none/log" } };

async function check(line) {
  const loaded = await configure(`ServerName main.test\n${line}`, { files: FILES });
  return { findings: diagnose(loaded, [logUnwritable]), root: loaded.root };
}

test.each([
  ["ErrorLog none/log", /there is no folder .*none$/],
  ["TransferLog folder", /it is a folder/],
  ["TransferLog folder/f/log", /not a directory/],
  ["CustomLog dangling common", /there is no folder .*none$/],
  ['TransferLog "|bin/none log"', /cannot be run: no such file/],
  ['TransferLog "|folder/f"', /cannot be run: permission denied/],
])("%s cannot be opened", async (line, message) => {
  expect((await check(line)).findings).toMatchObject([
    { at: { line: 2 }, message: expect.stringMatching(message) },
  ]);
});

test.each(["logs/new", "folder/f", "new", "-", "/dev/stderr", "/dev/null", '"|/bin/sh -c cat"'])(
  "%s can, and the check makes no file",
  async (target) => {
    const { findings, root } = await check(`ErrorLog ${target}`);
    expect([findings, existsSync(`${root}/logs`), existsSync(`${root}/new`)]).toEqual([[], false, false]);
  },
);
