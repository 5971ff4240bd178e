import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "../support/command.js";

const read = (path) => readFileSync(join(PROJECT, path), "utf8");

const IMPORTS = readdirSync(join(PROJECT, "src"), { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) =>
    (read(`src/${file}`).match(/(?<=from "|import\(")[^"]+(?="(;$|\)))/gm) ?? []).map((path) => ({
      file,
      path: path.startsWith(".") ? join(dirname(file), path) : path,
    })),
  );
const OWN = IMPORTS.filter(({ path }) => path.endsWith(".ts"));

test("folders import one way, in the order of the table of folders", () => {
  const layers = read("docs/development.md").match(/(?<=^\| `)\w+(?=` +\|)/gm);
  expect(layers.toSorted()).toEqual(readdirSync(join(PROJECT, "src")).sort());
  const rank = (path) => layers.indexOf(path.split("/")[0]);
  expect(OWN.filter(({ file, path }) => rank(path) > rank(file))).toEqual([]);
});

test("nothing imports node:http", () => {
  expect(IMPORTS.filter(({ path }) => path === "node:http")).toEqual([]);
});
