import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

const folder = new URL(".", import.meta.url);
const corpora = readdirSync(folder).flatMap((file) => /^(.*)\.jsonl$/.exec(file)?.[1] ?? []);

test.each(corpora)("%s.jsonl has a test file that plays it", (corpus) => {
  expect(readFileSync(new URL(`${corpus}.test.js`, folder), "utf8")).toContain(`replay("${corpus}"`);
});
