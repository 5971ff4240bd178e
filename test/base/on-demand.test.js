import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "../support/command.js";

const filesWith = (pattern) =>
  readdirSync(join(PROJECT, "src"), { recursive: true }).filter(
    (file) => file.endsWith(".ts") && pattern.test(readFileSync(join(PROJECT, "src", file), "utf8")),
  );

test("libraries are loaded late only through on-demand.ts", () => {
  expect(filesWith(/createRequire/)).toEqual(["base/on-demand.ts"]);
});

test("import() is used only to start one of the commands", () => {
  const files = filesWith(/(?<!typeof )\bimport\(/);
  expect(files).toContain("cli/main.ts");
  expect(files.filter((file) => !file.startsWith("cli/"))).toEqual([]);
});
