import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { section, vhost, writeFiles } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";
import { openSite } from "../../support/site.js";

const DOCUMENTS = { "a.txt": "a", "b.txt": "b", "d/c.txt": "c", empty: "" };

/** A redirect's path and query, a file's text, or a status. */
async function result(server, target, request) {
  const { status, headers, body } = await server.get(target, request);
  return headers.location?.replace("http://main.test", "") ?? (status === 200 ? body : status);
}

test.each([
  ["^/x$ /a.txt [R]", "/x?a=%7e|b&&c", "/a.txt?a=%7e|b&&c"],
  ["^/x$ /a.txt?n=1 [R,QSA]", "/x?o=2", "/a.txt?n=1&o=2"],
  ["^/x$ /a.txt? [R]", "/x?o=2", "/a.txt"],
  ["^/x$ /a.txt [redirect=permanent,qsdiscard]", "/x?o=2", "/a.txt"],
  ["^/x/(.*) /?q=$1 [R,B,NE]", "/x/a%20b%26", "/?q=a+b%26"],
  ["^/x/(.*) /?q=$1 [R,B,BNP,NE]", "/x/a%20b", "/?q=a%20b"],
  ["^/x/(.*) /?q=$1 [R,B=&,NE]", "/x/a/%26", "/?q=a/%26"],
  ["^/x$ /a#top [R,NE]", "/x", "/a#top"],
  ["^/x/(.*) /$1 [R]", "/x/a%0d%0ab", "/a%0d%0ab"],
  ["^/x/(.*) /$1 [R,NE]", "/x/a%0d%0ab", 500],
  ["^/x/(.*) /$1", "/x/a.txt%3fq", 403],
  ["^/x/(.*) /$1 [R,UnsafeAllow3F]", "/x/a.txt%3fq", 403],
  ["^/X/(.*) /$1 [NC]", "/x/a.txt", "a"],
  ["^/(.*)-(.*) /$1$2 [N]\nRewriteRule ^/dc.txt /d/c.txt", "/d-c-.-txt", "c"],
  ["^/x - [S=1]\nRewriteRule ^/x /a.txt\nRewriteRule ^/x /b.txt", "/x", "b"],
  ["^/y - [C]\nRewriteRule ^/x /a.txt\nRewriteRule ^/x /b.txt", "/x", "b"],
  ["!\\.txt$ - [G]", "/x", 410],
  ["^/a - [H=cgi-script]", "/a.txt", 403],
  ["^/x(.*) /$1", "/x../secret", 403],
  ["^/x(.*) @ROOT@/htdocs/$1", "/x../secret", 403],
  ["^/x(.*) @ROOT@/lent/$1", "/x../secret", 403],
  ["^/x(.*) @ROOT@/lent$1", "/x/f", "lent"],
  ["^/x(.*) $1", "/x@ROOT@/secret", 404],
  ["^/x /alias/f [PT]\nAlias /alias lent", "/x", "lent"],
])("RewriteRule %j takes %s to %s", async (rule, target, expected) => {
  const server = await serveSite(`RewriteEngine On\nRewriteRule ${rule}`, DOCUMENTS, {
    files: { secret: "secret", "lent/f": "lent" },
  });
  expect(await result(server, target.replace("@ROOT@", server.root))).toBe(expected);
});

test.each([
  ["%{HTTP:N} -gt9", "10", "9"],
  ["%{HTTP:N} -ne5", "6", "05"],
  ["%{HTTP:N} >z", "aa", "a"],
  ["%{HTTP:N} =ABC [NC]", "abc", "abcd"],
  ["%{HTTP:N} !^a", "b", "a"],
  ["%{HTTP:N} ^a [OR]\nRewriteCond %{HTTP:N} ^b\nRewriteCond %{HTTP:N} z$", "az", "cz"],
  ["%{DOCUMENT_ROOT}/%{HTTP:N} -s", "a.txt", "empty"],
  ["%{DOCUMENT_ROOT}/%{HTTP:N} -x", "d", "a.txt"],
  [`expr "%{req:N} == 'a' || false"`, "a", "b"],
])("RewriteCond %j holds for %s and not for %s", async (condition, yes, no) => {
  const server = await serveSite(
    `RewriteEngine On\nRewriteCond ${condition}\nRewriteRule ^ /b.txt`,
    DOCUMENTS,
  );
  expect([await result(server, "/a.txt", { n: yes }), await result(server, "/a.txt", { n: no })]).toEqual([
    "b",
    "a",
  ]);
});

test("a header that a condition read goes into Vary, unless NV says not", async () => {
  const conditions =
    "RewriteCond %{HTTP:X-One} .\nRewriteCond %{HTTP:X-Two} . [NV]\nRewriteCond %{HTTP_HOST} .";
  const server = await serveSite("", {
    ...DOCUMENTS,
    ".htaccess": `RewriteEngine On\n${conditions}\nRewriteRule ^a b.txt`,
  });
  expect((await server.get("/a.txt", { "x-one": 1, "x-two": 2 })).headers.vary).toBe("X-One");
});

test.each([
  ["^(.*)$ x/$1", "after 10 internal redirects"],
  ["^ - [N]", "N flag"],
  ["^(.*)$ $1$1 [N]", "keeps growing"],
])("RewriteRule %s ends in 500, and the error log names it", async (rule, reason) => {
  const server = await serveSite("", { ".htaccess": `RewriteEngine On\nRewriteRule ${rule}` });
  expect(await server.status("/f")).toBe(500);
  expect(server.log()).toMatch(new RegExp(`\\.htaccess:2 loops.*${reason}`));
});

test("END stops the rounds that L does not", async () => {
  for (const [flag, expected] of [
    ["L", "c"],
    ["END", "b"],
  ]) {
    const htaccess = `RewriteEngine On\nRewriteRule ^a b.txt [${flag}]\nRewriteRule ^b d/c.txt`;
    expect(await result(await serveSite("", { ...DOCUMENTS, ".htaccess": htaccess }), "/a.txt")).toBe(
      expected,
    );
  }
});

test("a vhost runs the main server's rules only if it inherits them, and a server's options reach no folder", async () => {
  const main = "RewriteEngine On\nRewriteRule ^/a /b.txt\n";
  const hosts =
    vhost("127.0.0.2", "ServerName two.test") +
    vhost("127.0.0.3", "ServerName three.test", "RewriteOptions Inherit");
  const htaccess = { ".htaccess": "RewriteRule c\\.txt /b.txt", "d/.htaccess": "RewriteEngine On" };
  const server = await serveSite(main + hosts, { ...DOCUMENTS, ...htaccess });
  expect(await result(server, "/a.txt", { to: "127.0.0.2:80" })).toBe("a");
  expect(await result(server, "/a.txt", { to: "127.0.0.3:80" })).toBe("b");
  expect(await result(server, "/d/c.txt", { to: "127.0.0.3:80" })).toBe("c");
});

test("a folder's rules need links to be allowed, and what they lead to meets its own access rules", async () => {
  const documents = { ...DOCUMENTS, ".htaccess": "RewriteEngine On\nRewriteRule ^x d/c.txt" };
  expect(await result(await serveSite("Options None", documents), "/a.txt")).toBe(403);
  expect(await result(await serveSite(section("Location /d", "Require all denied"), documents), "/x")).toBe(
    403,
  );
});

test("a map from Notepad is read, again when it changes, and fails closed when it is gone", async () => {
  const lines = "RewriteEngine On\nRewriteMap m txt:map\nRewriteRule ^/go/(.*) ${m:$1|/none} [R]";
  const server = await serveSite(
    lines,
    {},
    { files: { map: "\ufeffone\t/1  # a remark\r\n#two /2\r\none /later\r\ncafé /é\r\n" } },
  );
  expect([
    await result(server, "/go/one"),
    await result(server, "/go/%23two"),
    await result(server, "/go/caf%C3%A9"),
  ]).toEqual(["/1", "/none", "/%c3%a9"]);
  writeFiles(server.root, { map: "one /new" });
  await moment();
  expect(await result(server, "/go/one")).toBe("/new");
  rmSync(`${server.root}/map`);
  await moment();
  expect(await result(server, "/go/one")).toBe(500);
});

test("a rule whose condition was skipped never applies", async () => {
  const htaccess = section(
    "IfModule mod_rewrite.c",
    "RewriteEngine On",
    "RewriteCond %{REQUEST_URI} (?R)?",
    "RewriteRule ^a b.txt",
    "RewriteRule ^x b.txt",
  );
  const server = await serveSite("", { ...DOCUMENTS, ".htaccess": htaccess });
  expect([await result(server, "/a.txt"), await result(server, "/x")]).toEqual(["a", "b"]);
});

test("a redirect that a later rule overwrites keeps its status, as in Apache, and the trace shows both", async () => {
  const ask = await openSite("RewriteEngine On\nRewriteRule ^ https://far.test/ [R=301]\nRewriteRule ^ /f", {
    files: { "htdocs/f": "" },
  });
  const { response, refusal, trace } = ask("/x", { isTraced: true });
  expect([response.status, response.field("location")]).toEqual([301, undefined]);
  expect(refusal.reason).toContain("Add the L flag");
  expect(trace.map((step) => step.url ?? `${step.input} ${step.result}`)).toEqual([
    "/x",
    "/x https://far.test/",
    "https://far.test/ /f",
  ]);
});

test("%{ENV:NAME} falls back to the server's environment, but not in a .htaccess", async () => {
  const rule = (from) => `RewriteEngine On\nRewriteRule ${from} /to-%{ENV:STAGE} [R]`;
  const server = await serveSite(rule("^/x"), { ".htaccess": rule("^y") }, { env: { STAGE: "test" } });
  expect([await result(server, "/x"), await result(server, "/y")]).toEqual(["/to-test", "/to-"]);
});
