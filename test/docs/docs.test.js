import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { transcript } from "../../scripts/lib/markdown.js";
import { referenceMarkdown } from "../../src/config/reference.ts";
import { CHECKS } from "../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../src/inspect/checks/site/all.ts";
import { execute, PROJECT, start, vhostd } from "../support/command.js";

const read = (path) => readFileSync(join(PROJECT, path), "utf8");

test("the directive reference is up to date (npm run docs)", () => {
  expect(read("docs/directives.md")).toBe(referenceMarkdown());
});

test("the README's explain output is the real one", async () => {
  const { command, output } = transcript(read("README.md")).find((call) => call.command.includes("explain"));
  expect((await vhostd(command.split(" ").slice(1), { cwd: PROJECT, env: { PORT: "" } })).stdout).toBe(
    output,
  );
});

test("the README's tour of the demo is real, and its requests share one connection", async () => {
  const { port } = await start(PROJECT);
  const calls = transcript(read("README.md")).filter(
    ({ command }) => command.includes("/hello.txt") && command.startsWith("curl"),
  );
  const run = (command) =>
    execute("sh", ["-c", command.replaceAll("8080", port)], { env: { no_proxy: "*" } });
  expect(calls).toHaveLength(3);
  for (const { command, output } of calls) expect((await run(command)).stdout).toBe(output);
  const { stderr } = await run(`${calls.at(-1).command} --verbose`);
  expect(stderr.match(/Re-?using existing/g)).toHaveLength(3);
});

const ENTRIES = Array.from(
  read("docs/findings.md").matchAll(/^### `(.*)`\n\n(\w+)\./gm),
  ([, code, severity]) => ({ code, severity: severity.toLowerCase() }),
);

test("the codes in the source and those on the page of findings are the same", () => {
  const source = readdirSync(join(PROJECT, "src"), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => read(`src/${file}`))
    .join("");
  const checks = [...CHECKS, ...SITE_CHECKS].map(({ code, severity }) => ({ code, severity }));
  const written = source.match(/(?<=(\bcode: |\bwarn\(\s*\w+,\s*)")[a-z-]+(?=")/g);
  const codes = new Set([...checks.map(({ code }) => code), ...written]);
  expect(ENTRIES.map(({ code }) => code).sort()).toEqual([...codes].sort());
  expect(ENTRIES).toEqual(expect.arrayContaining(checks));
});

test.each([
  "directory listing",
  "basic auth",
  "logrotate",
  "HSTS",
  "CORS",
  "self-signed",
  "a2ensite",
  "apachectl",
  "troubleshooting",
])("a search for %j finds a heading", (words) => {
  expect(PAGES.map(read).join("\n")).toMatch(new RegExp(`^#+ .*${words}`, "im"));
});

const PAGES = ["README.md", ...readdirSync(join(PROJECT, "docs")).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith(".md"),
);

function anchorsOf(page) {
  const headings = read(page)
    .replace(/^```.*?^```/gms, "")
    .match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test("every link leads to a file, and to a heading in it", () => {
  const links = PAGES.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\(([^#): ]*)(?:#([^)]+))?\)/g), ([, path, anchor]) => ({
      page,
      target: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  const leads = ({ target, anchor }) =>
    existsSync(join(PROJECT, target)) && (!anchor || anchorsOf(target).includes(anchor));
  expect(links.length).toBeGreaterThan(10);
  expect(links.filter((link) => !leads(link))).toEqual([]);
});

test("the trace on the page about rewriting is what explain prints", async () => {
  const [, command, shown] = /\$ vhostd (explain .*)\n…\n([^`…]*)/.exec(read("docs/rewriting.md"));
  const { stdout } = await vhostd(command.split(" "), { cwd: PROJECT });
  const lines = (text) => text.replace(/\s+/g, " ");
  expect(lines(stdout.replaceAll(PROJECT, "/srv/vhostd/"))).toContain(lines(shown));
});
