import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { check, madeOf, mutated, oneOf } from "../../support/property.js";
import { load, makeRoot, section } from "../../support/root.js";
import { siteFor } from "../../support/site.js";

const pattern = oneOf("^/?(.*)$", "^/?a(.*)", "([^/]+)/(.*)", "!txt$", "^", "(.)(.*)", "\\.(\\w+)$");
const substitution = madeOf(
  [
    "/",
    "$1",
    "$2",
    "%1",
    "..",
    ".",
    "?",
    "a",
    "d/",
    "f.txt",
    "%{REQUEST_URI}",
    "%{QUERY_STRING}",
    "%{DOCUMENT_ROOT}",
    "${u:$1}",
    "${u:%{QUERY_STRING}}",
    "http://far.test",
    "\\%00",
  ],
  4,
);
const flags = fc.subarray("L END PT R R=404 N C S=1 NE B QSA QSD QSL DPI NS NC F E=v:$1 T=$1".split(" "), {
  maxLength: 3,
});
const condition = oneOf(
  "",
  "",
  "RewriteCond %{REQUEST_FILENAME} !-f\n",
  "RewriteCond %{QUERY_STRING} (.+) [OR]\n",
  "RewriteCond ${u:$1} -d\n",
  "RewriteCond %{ENV:v} <5\n",
);
const rule = fc
  .tuple(condition, pattern, substitution, flags)
  .map(([before, from, to, set]) => `${before}RewriteRule ${from} ${to || "-"} [${set}]`);
const rules = fc.array(rule, { maxLength: 3 }).map((lines) => ["RewriteEngine On", ...lines].join("\n"));
const target = madeOf(
  [
    "/",
    "a",
    "d",
    "f.txt",
    ".",
    "..",
    "%2e",
    "%252e",
    "%3f",
    "%253f",
    "%0d%0a",
    "%20",
    "%2500",
    "%ff",
    "?",
    "secret",
  ],
  8,
).map((rest) => `/${rest}`);

const FILES = {
  "htdocs/f.txt": "",
  "htdocs/d/f.txt": "",
  "htdocs/d/index.html": "",
  secret: "",
  "htdocs-secret": "",
};

function configuration(inServer, inFolder) {
  const outside =
    "RewriteMap u int:unescape\nHeader always set V %{v}e\nErrorDocument 404 /d/\nOptions FollowSymLinks";
  return `${outside}\n${inServer}\n${section("Directory htdocs", inFolder)}`;
}

function expectSound({ response, filename }, root) {
  if (filename !== undefined) {
    expect(`${filename}/`.startsWith(`${root}/htdocs/`), filename).toBe(true);
    expect(posix.normalize(filename)).toBe(filename);
  }
  expect(response.head("", "")).toMatch(/^HTTP\/1\.1 \d{3} [ -~]*\r\n([\w-]+: [\t -~\x80-\xff]*\r\n)+\r\n$/);
}

test("whatever the rules, a request ends, stays in the document root and splits no header", async () => {
  const root = makeRoot(FILES);
  const property = fc.asyncProperty(
    oneOf("manual", "2.4"),
    rules,
    rules,
    fc.array(target, { minLength: 10 }),
    async (set, inServer, inFolder, targets) => {
      const ask = siteFor(await load(configuration(inServer, inFolder), { root, rules: set }));
      for (const each of targets) {
        const context = ask(each);
        expectSound(context, root);
        // A traced request is never served from the cache.
        expect(ask(each).response.fields).toEqual(ask(each, { isTraced: true }).response.fields);
      }
    },
  );
  await check(property, 150);
});

test("a damaged rule is an error at its line, or a rule that can be run", async () => {
  const root = makeRoot(FILES);
  const property = fc.asyncProperty(mutated(rules), target, async (text, each) => {
    const loaded = await load(`RewriteMap u int:unescape\nOptions None\n${text}`, { root });
    if (loaded.config) expect(siteFor(loaded)(each).response.status).toBeGreaterThanOrEqual(200);
    else expect(loaded.errors[0]).toMatch(/^conf\/httpd\.conf:\d+: /);
  });
  await check(property, 300);
});
