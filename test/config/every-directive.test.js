import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { noEffect } from "../../src/config/directives/ignored/no-effect.ts";
import { GROUPS } from "../../src/config/directives/table.ts";
import { PROJECT } from "../support/command.js";
import { load, makeRoot } from "../support/root.js";

/** The first word of each line of configuration in some source: after a quote, a line's start or a `\n`. */
function directivesIn(source) {
  const withoutTitles = source.replace(/\b(test|describe)\(\s*"[^\n]*|^\s*(\/\/|\/?\*).*/gm, "");
  const words = withoutTitles.match(/(?<=(?:^|\\n|["'`}])[ \t]{0,12}<?)[A-Za-z]\w*(?=[ >"'`\n]|\\n)/gm) ?? [];
  return words.map((word) => word.toLowerCase());
}

test("a title or a comment does not count as a use", () => {
  const source = ["// Alias x", 'test("Redirect works", () =>', '  "Port 1\\n  <Files x>");'].join("\n");
  expect(directivesIn(source)).toEqual(["port", "files"]);
});

test("every directive outside the no-effect group stands in a test's configuration", () => {
  const folder = join(PROJECT, "test");
  const used = new Set(
    readdirSync(folder, { recursive: true })
      .filter((file) => /\.(js|jsonl)$/.test(file) && !/property|every-directive/.test(file))
      .flatMap((file) => [...new Set(directivesIn(readFileSync(join(folder, file), "utf8")))]),
  );
  const names = GROUPS.filter((group) => group !== noEffect).flatMap(({ directives }) => directives);
  const untested = names
    .map(({ name }) => name)
    .filter((name) => !used.has(name.toLowerCase().replace(/[<>]/g, "")));
  expect(untested).toEqual([]);
});

test("no directive in that group is passed by in silence", async () => {
  const root = makeRoot();
  const silent = [];
  for (const { name } of noEffect.directives) {
    const { problems } = await load(`${name.replace("*", "X")} on`, { root });
    if (problems.length === 0) silent.push(name);
  }
  expect(silent).toEqual([]);
});
