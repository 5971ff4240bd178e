import { chmodSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { configure, IS_ROOT, load, makeRoot, vhost } from "../../support/root.js";

const site = (name) => vhost("*:80", `ServerName ${name}.test`);
const names = ({ config }) => config.vhosts.map(({ name }) => name[0]).join("");

test("a folder stands for everything in it and below it, in order", async () => {
  const files = { "s/b": site("b"), "s/a/x.bak": site("a"), "s/c.conf": site("c") };
  expect(names(await configure("Include s", { files }))).toBe("abc");
  expect(names(await configure("IncludeOptional s/*", { files }))).toBe("abc");
});

test("brackets are a wildcard under 2.4, and part of a name otherwise", async () => {
  const files = { "s/a": site("a"), "s/b": site("b"), "s/[^a]": site("x") };
  expect(names(await configure("Include s/[^a]", { files, rules: "2.4" }))).toBe("b");
  expect(names(await configure("Include s/[^a]", { files }))).toBe("x");
});

test("a folder that holds a link to itself is an error", async () => {
  const { errors } = await load("Include s", { files: { "s/again": { link: "." } } });
  expect(errors).toEqual([expect.stringContaining("leads back")]);
});

test("IncludeOptional needs no file or folder, and warns of a link to nothing", async () => {
  const text = "IncludeOptional none.conf\nIncludeOptional none/*.conf\nIncludeOptional s/*.conf";
  const loaded = await configure(text, { files: { "s/a.conf": { link: "gone" }, "s/b.conf": site("b") } });
  expect(names(loaded)).toBe("b");
  expect(loaded.problems).toMatchObject([{ code: "include-empty", at: { line: 3 } }]);
});

test("under 2.4, an Include that fits no file is warned of", async () => {
  expect((await configure("Include conf/*.none", { rules: "2.4" })).problems).toMatchObject([
    { code: "include-empty" },
  ]);
});

test.each(
  ["s/*/a.conf", "s/*/*.conf", "s/*/deep/*.conf", "s/closed/*.conf", "s/closed/a.conf", "s"].flatMap(
    (path) => [`Include ${path}`, `IncludeOptional ${path}`],
  ),
)("%s is an error when a folder on the way is closed", async (line) => {
  const root = makeRoot({ "conf/httpd.conf": line, "s/closed/a.conf": "", "s/closed/deep/a.conf": "" });
  chmodSync(`${root}/s/closed`, 0);
  onTestFinished(() => chmodSync(`${root}/s/closed`, 0o755));
  if (IS_ROOT) process.seteuid(65534);
  const { errors } = await load(undefined, { root }).finally(() => IS_ROOT && process.seteuid(0));
  expect(errors).toEqual([expect.stringMatching(/^conf\/httpd.conf:1: .*s\/closed.*permission denied/)]);
});

test("under 2.4, a vhost in a file that the wildcard does not fit is noted", async () => {
  const files = {
    "s/a.conf": site("a"),
    "s/a.conf.bak": site("a"),
    "s/shop": site("s"),
    "s/README": "<VirtualHost> goes here",
  };
  const { problems } = await configure("Include s/*.conf", { files, rules: "2.4" });
  expect(problems).toMatchObject([
    { code: "include-skips-vhost", severity: "note", message: expect.stringMatching(/fit \S*s\/shop, so/) },
  ]);
  expect((await configure("Include s/*.conf\nInclude s/shop", { files, rules: "2.4" })).problems).toEqual([]);
});
