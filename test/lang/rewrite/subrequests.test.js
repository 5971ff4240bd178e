import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const DOCUMENTS = { yes: "yes", no: "no", "closed/f": "", "staff/f": "staff" };
const CLOSED = section("Directory @ROOT@/htdocs/closed", "Require ip 127.0.0.2");

function site(lines, documents, files) {
  return serveSite(
    `VhostRules 2.4\n${CLOSED}RewriteEngine On\n${lines}`,
    { ...DOCUMENTS, ...documents },
    { files },
  );
}

test.each([
  ["/yes -U", "yes", "yes"],
  ["/missing -U", "yes", "yes"],
  ["/closed/f -U", "no", "yes"],
  ["%{DOCUMENT_ROOT}/missing -F", "no", "no"],
  ["%{DOCUMENT_ROOT}/closed/f -F", "no", "yes"],
  ["%{DOCUMENT_ROOT}/closed/f !-F", "yes", "no"],
  ["%{LA-U:REQUEST_FILENAME} htdocs/x$", "yes", "yes"],
  ["%{LA-U:IS_SUBREQ}%{LA-F:IS_SUBREQ} =truetrue", "yes", "yes"],
])("%s is %s for a stranger, and %s for whom the folder admits", async (condition, ...expected) => {
  const server = await site(
    `RewriteCond ${condition}\nRewriteRule ^/x /yes [L,NS]\nRewriteRule ^/x /no [NS]`,
  );
  const bodyFor = async (from) => (await server.get("/x", { from })).body;
  expect([await bodyFor("127.0.0.1"), await bodyFor("127.0.0.2")]).toEqual(expected);
});

test("the file of -F has a URL in the request's own folder, path info and all", async () => {
  const server = await site(
    `${section("Directory @ROOT@/htdocs", "AllowOverride All")}${section("Location /gone/yes", "Require all denied")}`,
    { ".htaccess": "RewriteEngine On\nRewriteCond yes -F\nRewriteRule /x$ /yes [L]\nRewriteRule /x$ /no" },
  );
  expect([(await server.get("/other/x")).body, (await server.get("/gone/x")).body]).toEqual(["yes", "no"]);
});

test("LA-U gives a server's rule the user, before the password is asked for", async () => {
  const guard = section(
    "Location /staff",
    "AuthType Basic",
    "AuthName staff",
    "AuthUserFile users",
    "Require valid-user",
  );
  const users = `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}`;
  const server = await site(
    `${guard}RewriteCond %{LA-U:REMOTE_USER} (.+)\nRewriteRule ^/staff /home/%1 [R]`,
    {},
    { users },
  );
  const asking = (password) => server.get("/staff/f", { authorization: `Basic ${btoa(`ann:${password}`)}` });
  expect((await asking("secret")).headers.location).toBe("http://main.test/home/ann");
  expect((await server.get("/staff/f")).status).toBe(401);
});

test("subrequests that multiply end in 500", async () => {
  const conditions = ["a", "b", "c"].map((letter) => `RewriteCond $0${letter} -U\n`).join("");
  const server = await site(`${conditions.replaceAll("-U", "!-U [OR]")}RewriteCond 1 =2\nRewriteRule .* -`);
  expect(await server.status("/yes")).toBe(500);
  expect(server.log()).toContain("subrequests");
});

test.each([
  ["CO=a:$1:main.test", "a=yes; path=/; domain=main.test"],
  ["cookie=;a;b:c;.test;0;/p;1;true;Lax,F", "a=b:c; path=/p; domain=.test; secure; HttpOnly; SameSite=Lax"],
  ["CO=a:1:x,CO=a:2:x", "a=1; path=/; domain=x"],
  ["CO=a:1:x:99999999999999", "a=1; path=/; domain=x; expires=Fri, 31-Dec-9999 23:59:59 GMT"],
  ["CO=a:1", undefined],
])("[%s] sets %s", async (flags, cookie) => {
  const server = await site(`RewriteRule ^/(.*) - [${flags}]`);
  expect((await server.get("/yes")).headers["set-cookie"]).toBe(cookie);
});

test("the request cannot end a cookie's line", async () => {
  const { status, headers } = await (await site("RewriteRule ^/(.*) - [CO=a:$1:x]")).get("/%0d%0aX");
  expect([status, headers["set-cookie"]]).toEqual([500, undefined]);
});

test.each([
  ["%{ENV:base}/$1 [UnsafePrefixStat]", "/f", 200],
  ["${folders:a}/$1 [UnsafePrefixStat]", "/f", 200],
  ["%{ENV:base}/$1\nRewriteOptions UnsafePrefixStat", "/f", 200],
  ["%{ENV:base}/$1", "/f", 404],
  ["%{ENV:base}/%{QUERY_STRING} [UnsafePrefixStat]", "/f?../map", 403],
  ["%{QUERY_STRING} [UnsafePrefixStat]", "/f?@ROOT@/lent/f", 404],
  ["${folders:b|%{QUERY_STRING}} [UnsafePrefixStat]", "/f?@ROOT@/lent/f", 404],
])("%s on %s gives %i", async (substitution, target, status) => {
  const lines = `SetEnvIf Host . base=@ROOT@/lent\nRewriteMap folders txt:map\nRewriteRule ^/(.*) ${substitution}`;
  const server = await site(lines, {}, { "lent/f": "", map: "a @ROOT@/lent" });
  expect(await server.status(target.replace("@ROOT@", server.root))).toBe(status);
});

test("LA-U finds no file for a URL that a folder's rule sends elsewhere", async () => {
  const away = section("Directory @ROOT@/htdocs/staff", "RewriteEngine On", "RewriteRule ^f$ /no");
  const server = await site(`${away}RewriteCond %{LA-U:REQUEST_FILENAME} !-f\nRewriteRule ^/staff /yes [NS]`);
  expect((await server.get("/staff/f")).body).toBe("yes");
});

test("a look-ahead that a server's rule refuses has the URL's path for its file name", async () => {
  const server = await serveSite(`RewriteEngine On
RewriteCond %{IS_SUBREQ} true
RewriteRule ^ - [F]
RewriteRule ^ http://other.test/?file=%{LA-U:REQUEST_FILENAME} [R]`);
  expect((await server.get("/f.txt")).headers.location).toBe("http://other.test/?file=/f.txt");
});

test.each([
  ["RewriteBase /", "yes"],
  ["", "no"],
])("in a folder with %j, LA-U finds the file: %s", async (base, body) => {
  const rules = `RewriteEngine On\n${base}\nRewriteCond %{LA-U:REQUEST_FILENAME} -f\nRewriteRule ^no$ /yes`;
  const server = await site(section("Directory @ROOT@/htdocs", rules));
  expect((await server.get("/no")).body).toBe(body);
});
