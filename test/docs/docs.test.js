import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { transcript } from "../../scripts/lib/markdown.js";
import { referenceMarkdown } from "../../src/config/reference.ts";
import { CHECKS } from "../../src/diagnose/checks/findings.ts";
import { SITE_CHECKS } from "../../src/diagnose/checks/site/all.ts";
import { PROJECT, start, vhostd } from "../support/command.js";

const read = (path) => readFileSync(join(PROJECT, path), "utf8");

test("the directive reference is up to date (npm run docs)", () => {
  expect(read("docs/directives.md")).toBe(referenceMarkdown());
});

test.each(["explain", "diff"])("the README's %s output is the real one", async (name) => {
  const { command, output } = transcript(read("README.md")).find((call) => call.command.includes(name));
  expect((await vhostd(command.split(" ").slice(1), { cwd: PROJECT, env: { PORT: "" } })).stdout).toBe(
    output,
  );
});

test("the README's two curl calls show two sites", async () => {
  const server = await start(PROJECT);
  const calls = [...read("README.md").matchAll(/^\$ curl http:\/\/(.*):8080(\/hello.*)\n(.*\n)/gm)];
  expect(calls).toHaveLength(2);
  for (const [, name, path, body] of calls) expect((await server.get(path, name)).body).toBe(body);
});

test.each([...CHECKS, ...SITE_CHECKS])("the finding $code has an entry", ({ code, severity }) => {
  expect(read("docs/findings.md").toLowerCase()).toContain(`### \`${code}\`\n\n${severity}.`);
});

test("every link leads to a file", () => {
  const pages = ["README.md", ...readdirSync(join(PROJECT, "docs")).map((name) => `docs/${name}`)];
  const targets = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) =>
      (read(page).match(/(?<=\]\()[^#):]+(?=[#)])/g) ?? []).map((link) => join(dirname(page), link)),
    );
  expect(targets.length).toBeGreaterThan(10);
  expect(targets.filter((target) => !existsSync(join(PROJECT, target)))).toEqual([]);
});

test("imports point one way, in the order of the table of folders, and never to node:http", () => {
  const layers = read("docs/development.md").match(/(?<=^\| `)\w+(?=` +\|)/gm);
  expect(layers.toSorted()).toEqual(readdirSync(join(PROJECT, "src")).sort());
  const rank = (path) => layers.indexOf(path.split("/")[0]);
  for (const file of readdirSync(join(PROJECT, "src"), { recursive: true }).filter((name) =>
    name.endsWith(".ts"),
  )) {
    const imports = read(`src/${file}`).match(/(?<=from ")[^"]+(?=";$)/gm) ?? [];
    expect(imports, file).not.toContain("node:http");
    expect(
      imports.filter((path) => path[0] === "." && rank(join(dirname(file), path)) > rank(file)),
      file,
    ).toEqual([]);
  }
});

test("the trace on the page about rewriting is what explain prints", async () => {
  const [, command, shown] = /\$ vhostd (explain .*)\n…\n([^`]*)/.exec(read("docs/rewriting.md"));
  const { stdout } = await vhostd(command.split(" "), { cwd: PROJECT });
  const lines = (text) => text.replace(/\s+/g, " ");
  expect(lines(stdout.replaceAll(PROJECT, "/srv/vhostd/"))).toContain(lines(shown));
});
