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
  const layers = read("docs/development.md").match(/(?<=^\| `)\w+(\.ts)?(?=` +\|)/gm);
  expect(layers.toSorted()).toEqual(readdirSync(join(PROJECT, "src")).sort());
  const rank = (path) => layers.indexOf(path.split("/")[0]);
  expect(OWN.filter(({ file, path }) => rank(path) > rank(file))).toEqual([]);
});

test("nothing imports node:http", () => {
  expect(IMPORTS.filter(({ path }) => path === "node:http")).toEqual([]);
});

/** The files of `site/` that may reach the disk or the clock. The phases have to ask `Inputs`, so that the cache knows. */
const OUTSIDE_THE_PHASES = /^site\/(disk\/|cache\/|(site|decider|phases|request\/(inputs|retry))\.ts)/;

/** Returns the ways in which a file's text reaches the disk or the clock by itself. */
function directReads(text) {
  const imports = text.match(/^import (?!type )(?!\{ MIB \})[^;]*;$/gm) ?? [];
  const sources = /"(node:fs(\/promises)?|.*\/(base\/(accounts|clock|file-cache|files)|disk\/[\w-]+)\.ts)";$/;
  return [
    ...imports.filter((line) => sources.test(line)),
    ...(text.match(/Date\.now\(|new Date\(\)/g) ?? []),
  ];
}

test("the phases reach the disk and the clock only through Inputs", () => {
  expect(directReads(read("src/site/disk/entry.ts"))).toHaveLength(2);
  expect(directReads(read("src/site/request/inputs.ts"))).toHaveLength(2);
  const files = [...new Set(IMPORTS.map(({ file }) => file))];
  const phases = files.filter((file) => /^(site|lang)\//.test(file) && !OUTSIDE_THE_PHASES.test(file));
  expect(phases.flatMap((file) => directReads(read(`src/${file}`)).map((way) => `${file}: ${way}`))).toEqual(
    [],
  );
});

/** The two places that an import joins, where their paths part. Each is a room, or a file beside the rooms. */
function neighbours({ file, path }) {
  const [from, to] = [file.split("/"), path.split("/")];
  const depth = from.findIndex((name, at) => name !== to[at]) + 1;
  return [from, to].map((names) => names.slice(0, depth).join("/"));
}

function circlesIn(edges) {
  const circles = [];
  const done = new Set();
  const visit = (place, trail) => {
    if (trail.includes(place)) circles.push([...trail.slice(trail.indexOf(place)), place].join(" → "));
    if (trail.includes(place) || done.has(place)) return;
    for (const to of new Set(edges.filter(([from]) => from === place).map(([, to]) => to)))
      visit(to, [...trail, place]);
    done.add(place);
  };
  for (const [from] of edges) visit(from, []);
  return circles;
}

test("a circle through two rooms is found", () => {
  const imports = [
    { file: "site/a/one.ts", path: "site/b/deep/two.ts" },
    { file: "site/b/three.ts", path: "site/a/four.ts" },
  ];
  expect(circlesIn(imports.map(neighbours))).toEqual(["site/a → site/b → site/a"]);
});

test("rooms import one way too, at every depth", () => {
  const isRoom = (place) => !place.endsWith(".ts");
  const circles = circlesIn(OWN.map(neighbours));
  expect(circles.filter((circle) => circle.split(" → ").some(isRoom))).toEqual([]);
});
