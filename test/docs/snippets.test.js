import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { codeBlocks } from "../../scripts/lib/markdown.js";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { PROJECT } from "../support/command.js";
import { load } from "../support/root.js";

const blocksOf = (page) => codeBlocks(readFileSync(`${PROJECT}/docs/${page}`, "utf8"), "apache");

test.each([
  ...blocksOf("running.md"),
  ...blocksOf("negotiation.md"),
  ...blocksOf("logs.md").map((text) => `ServerName localhost\n${text}`),
])("a configuration in the manual gives no warning (%#)", async (text) => {
  const findings = diagnose(await load(text, { files: { "htdocs/f": "" } }));
  expect(findings.filter(({ severity }) => severity !== "note")).toEqual([]);
});
