import { expect, test } from "vitest";
import { positionJson } from "../../../src/config/problem.ts";
import { diagnose } from "../../../src/inspect/checks/findings.ts";
import { configure, load, section, vhost } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const macro = (head, ...lines) => section(`Macro ${head}`, ...lines);
const SITE = macro("Site $name", vhost("*:80", "ServerName $name", "DocumentRoot www/$name").trim());

test.each([
  ["$a", "x$a$a", "y", "xyy"],
  ["$a $ab", "$ab$a", "1 2", "21"],
  ["$a $b", "$a", "$b 2", "$b"],
  ["${a}", "${a}b", "1", "1b"],
  ["$(a)", '"$(a) c"', '"a b"', "a b c"],
  ["@a", "@a", '"say \\"hi\\""', 'say "hi"'],
  ["$a", "x$a", '""', "x"],
  ["$a", "$a", "$&", "$&"],
  ["$a", "${$a}", "WHO", "ann"],
])("with the parameters %s, %s and %s give %s", async (parameters, line, values, expected) => {
  const text = `${macro(`M ${parameters}`, `ServerAdmin ${line}`)}Use m ${values}`;
  const { config } = await configure(text, { env: { WHO: "ann" } });
  expect(config.main.settings.serverAdmin).toBe(expected);
});

test("a parameter may name a directive or a section, and a macro may define another", async () => {
  const inner = macro("Inner $n", "<$kind X>", "$what $n", "</$kind>").trim();
  const text = `Define X\n${macro("Outer $kind $what", inner)}Use Outer IfDefine Timeout\nUse Inner 7`;
  expect((await configure(text)).config.main.settings.timeout).toBe(7);
});

test("an error names the macro's line and every Use", async () => {
  const text = `${macro("A $x", "# A remark", "Timeout $x")}${macro("B $x", "Use A $x")}Use B 1\nUse B soon`;
  const { errors, problems, root } = await load(text);
  expect(errors).toEqual([expect.stringMatching(/^\S+:3 \(Use at \S+:6, \S+:9\): /)]);
  const file = `${root}/conf/httpd.conf`;
  expect(positionJson(problems[0].at)).toEqual({
    file,
    line: 3,
    uses: [6, 9].map((line) => ({ file, line })),
  });
});

test("each Use has findings of its own", async () => {
  const loaded = await configure(`VhostRules 2.4\n${SITE}Use Site a.test\nUse Site b.test`);
  const found = diagnose(loaded).filter(({ code, at }) => code === "no-document-root" && at.use);
  expect(found.map(({ at }) => [at.line, at.use.line])).toEqual([
    [5, 8],
    [5, 9],
  ]);
});

test.each([
  ["Use None", "There is no macro"],
  ["UndefMacro None", "There is no macro"],
  [`${SITE}UndefMacro site\nUse Site a.test`, "There is no macro"],
  [`${SITE}Use Site`, "has 1 parameter, not 0"],
  [macro("M $a $a", ""), "two parameters of one name"],
  ["<Macro M>\nTimeout 1", "never closed"],
  [`${macro("M", "<Location />")}Use M`, "never closed"],
  [`${macro("A", "Use B")}${macro("B", "Use A")}Use A`, "A uses itself"],
])("%j is an error", async (text, message) => {
  expect((await load(text)).errors).toEqual([expect.stringContaining(message)]);
});

test("a second macro of one name replaces the first, with a warning", async () => {
  const { config, problems } = await configure(`${macro("M", "Timeout 1")}${macro("M", "Timeout 2")}Use M`);
  expect([config.main.settings.timeout, problems.map(({ code }) => code)]).toEqual([2, ["macro-replaced"]]);
});

test("a .htaccess has macros of its own, and those that multiply are stopped", async () => {
  const doubling = Array.from({ length: 25 }, (_, n) => macro(`M${n + 1}`, `Use M${n}`, `Use M${n}`));
  const server = await serveSite(macro("Main", ""), {
    "own/.htaccess": `${macro("Shut $who", "deny from $who")}Use Shut all`,
    "main/.htaccess": "Use Main",
    "many/.htaccess": `${macro("M0", "")}${doubling.join("")}Use M25`,
  });
  const statuses = [];
  for (const name of ["own", "main", "many"]) statuses.push(await server.status(`/${name}/`));
  expect(statuses).toEqual([403, 500, 500]);
  expect(server.log()).toContain("The macros come to more than 1 MiB");
});
