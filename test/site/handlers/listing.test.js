import { utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { serveSite } from "../../support/server.js";

const FILES = { "a10.txt": "333", "a9.txt": "1", "B.css": "22", "sub/f": "" };

async function linksOf(lines, query) {
  const server = await serveSite(lines, FILES);
  for (const [second, name] of ["a9.txt", "sub", "a10.txt", "B.css"].entries())
    utimesSync(`${server.root}/htdocs/${name}`, second, second);
  return Array.from((await server.get(`/${query}`)).body.matchAll(/href="(.*?)"/g), ([, link]) => link);
}

test.each([
  ["", "", "B.css a10.txt a9.txt sub/"],
  ["", "?C=N;O=D", "sub/ a9.txt a10.txt B.css"],
  ["", "?C=S", "sub/ a9.txt B.css a10.txt"],
  ["", "?C=M&O=D", "B.css a10.txt sub/ a9.txt"],
  ["", "?V=1;P=*.txt", "a9.txt a10.txt"],
  ["", "?page=2;O=D", "B.css a10.txt a9.txt sub/"],
  ["IndexOrderDefault Descending Size", "", "a10.txt B.css a9.txt sub/"],
  ["IndexOptions FancyIndexing FoldersFirst IgnoreCase VersionSort", "", "sub/ a9.txt a10.txt B.css"],
  [
    "IndexOptions FoldersFirst VersionSort\n<Location />\nIndexOptions -FoldersFirst\n</Location>",
    "",
    "B.css a9.txt a10.txt sub/",
  ],
  ["IndexOptions IgnoreClient", "?O=D", "B.css a10.txt a9.txt sub/"],
])("with %j, %j lists %s", async (lines, query, expected) => {
  expect((await linksOf(lines, query)).filter((link) => !link.startsWith("?")).join(" ")).toBe(expected);
});

test("a heading turns its own order round, and keeps the pattern as text", async () => {
  const links = await linksOf("", "?C=S;P=<'");
  expect(links).toEqual(["N;O=A", "S;O=D", "M;O=A"].map((order) => `?C=${order};P=&lt;&#39;`));
  expect(await linksOf("IndexOptions SuppressColumnSorting", "?P=x")).toEqual([]);
});
