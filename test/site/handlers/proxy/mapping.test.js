import { describe, expect, test } from "vitest";
import { load, section, vhost } from "../../../support/root.js";
import { proxied } from "./support.js";

const ON = "RewriteEngine On\n";
const DENY = "Require all denied";
const OVERRIDE = section("Directory @ROOT@/htdocs", "AllowOverride All");

async function check(lines, expected, documents, rules) {
  const { target } = await proxied(lines, documents, { rules });
  const found = {};
  for (const path of Object.keys(expected)) found[path] = await target(path);
  expect(found).toEqual(expected);
}

describe.each(["manual", "2.4"])("under %s", (rules) => {
  test.each([
    [
      "a prefix, in whole segments",
      "ProxyPass /a http://APP/v1",
      { "/a": "/v1", "/a/b?c": "/v1/b?c", "/ab": 404 },
    ],
    [
      "the first line",
      "ProxyPass /a/b !\nProxyPass /a http://APP/1\nProxyPass /a http://APP/2",
      { "/a/b": 404, "/a": "/1" },
    ],
    [
      "a pattern",
      "ProxyPassMatch ^/a/(.*) http://APP/$1.x\nProxyPassMatch \\.js$ http://APP",
      { "/a/b": "/b.x", "/c.js": "/c.js" },
    ],
    [
      "a <Location> first",
      `ProxyPass / http://APP/1/\n${section("Location /a", "ProxyPass http://APP/2")}`,
      { "/a/b": "/2/b" },
    ],
    [
      "a rule before all",
      `ProxyPass / http://APP/1/\n${ON}RewriteRule ^/a(.*) http://APP/2$1?x [P,QSA]`,
      { "/a/b?y": "/2/b?x&y" },
    ],
    ["a proxy before a redirect", "Redirect /a /b\nProxyPass /a http://APP/c", { "/a": "/c" }],
    [
      "a section's pattern, if it has a wildcard",
      section("LocationMatch ^/a/(.*)", "ProxyPass http://APP/$1") +
        section("LocationMatch ^/b/", "ProxyPass http://APP/"),
      { "/a/c": "/c", "/b/c": 404 },
    ],
    ["no-proxy", "SetEnvIf Request_URI b no-proxy\nProxyPass / http://APP/", { "/a": "/a", "/b": 404 }],
    ["nocanon", "ProxyPass /a/ http://APP/ nocanon", { "/a/%41%7e[": "/%41%7e[", "/%61/%41": "/A" }],
    [
      "encoded slashes",
      "AllowEncodedSlashes NoDecode\nProxyPass / http://APP/",
      { "/a%2Fb%25": "/a%2Fb%25" },
    ],
    ["an index", "DirectoryIndex /a/i\nProxyPass /a/ http://APP/", { "/?q": "/i?q" }],
    [
      "<Proxy>",
      `ProxyPass / http://APP/v/ nocanon\n${section("Proxy http://APP/v/a*c", DENY)}`,
      { "/a/b/c": 403, "/%61/c": 403, "/a/b": "/v/a/b" },
    ],
    [
      "<ProxyMatch>",
      `ProxyPass / http://APP/\n${section("ProxyMatch \\.key$", DENY)}`,
      { "/a.key": 403, "/a": "/a" },
    ],
    [
      "<Location> over <Proxy>",
      `ProxyPass / http://APP/\n${section("Proxy *", DENY)}${section("Location /a", "Require all granted")}`,
      { "/a": "/a", "/b": 403 },
    ],
    [
      "no <Directory>",
      `ProxyPass / http://APP/\n${section("Directory /", DENY)}`,
      { "/.htaccess": "/.htaccess" },
    ],
  ])("mapping goes by %s", (_, lines, expected) => check(lines, expected, { f: "" }, rules));

  test("a folder's rule may proxy", () =>
    check(
      `Options FollowSymLinks\n${OVERRIDE}`,
      { "/a/b%20c": "/b%20c" },
      { ".htaccess": `${ON}RewriteRule ^a/(.*) http://APP/$1 [P]` },
      rules,
    ));

  test("any method but TRACE is passed on", async () => {
    const { get, status } = await proxied("ProxyPass / http://APP/", {}, { rules });
    expect((await get("/", { method: "PROPFIND" })).body).toMatch(/^\[echo app\] PROPFIND/);
    expect(await status("/", { method: "TRACE" })).toBe(405);
  });

  test("it is never a forward proxy", async () => {
    const { connect, app, address } = await proxied("ProxyPass /app/ http://APP/", {}, { rules });
    for (const line of [`GET http://${address}/x`, `CONNECT ${address}`, `GET ws://${address}/x`]) {
      const client = await connect("127.0.0.2:80");
      await client.send(`${line} HTTP/1.1\r\nHost: ${address}\r\n\r\n`);
      expect([403, 404], line).toContain((await client.answer()).status);
    }
    expect(app.sockets).toEqual([]);
    expect((await load("ProxyRequests On", { rules })).errors).toEqual([
      expect.stringContaining("never a forward proxy"),
    ]);
  });
});

test.each([
  ["LoadModule rewrite_module x", 403],
  ["LoadModule rewrite_module x\nLoadModule proxy_module x", "/b"],
])("under %j, the flag P in a .htaccess gives %j", (lines, wanted) =>
  check(
    `${lines}\n${OVERRIDE}`,
    { "/a": wanted },
    { ".htaccess": `${ON}RewriteRule ^a http://APP/b [P]` },
    "2.4",
  ),
);

test("SetHandler sends the file's name", async () => {
  const { target, root } = await proxied(section("Files *.x", "SetHandler proxy:http://APP/run"), {
    "a.x": "",
  });
  expect(await target("/a.x?q")).toBe(`/run${root}/htdocs/a.x?q`);
});

test.each(["", "ProxyPassInherit Off"])("with %j, the main server's ProxyPass comes first", async (line) => {
  const { target } = await proxied(
    `ProxyPass /a http://APP/main\n${vhost("*:80", line, "ProxyPass /a http://APP/own")}`,
  );
  expect(await target("/a")).toBe("/main");
});

test.each([
  ["", 200],
  ["BalancerInherit Off", 200],
  ["ProxyPassInherit Off", 200],
  ["BalancerInherit Off\nProxyPassInherit Off", 503],
])("with %j, the main server's balancer gives a vhost %i", async (lines, wanted) => {
  const own = vhost("*:80", lines, "ProxyPass / balancer://b/");
  expect(await (await proxied(`BalancerMember balancer://b http://APP\n${own}`)).status("/")).toBe(wanted);
});

test("a member that is disabled in one balancer still serves another", async () => {
  const members = "BalancerMember balancer://b http://APP\nBalancerMember balancer://c http://APP status=+D";
  await check(
    `${members}\nProxyPass /b balancer://b\nProxyPass /c balancer://c`,
    { "/b": "/", "/c": 503 },
    {},
    "2.4",
  );
});

describe("the client's text never becomes syntax", () => {
  const BREAK = "/a/x%20HTTP/1.1%0D%0AX:%20y";
  test.each([
    ["ProxyPass /a/ http://APP/", { [BREAK]: BREAK.slice(2), "/a/b%3Fc%23d": "/b%3Fc%23d" }],
    ["ProxyPassMatch ^/a/([^.]*) http://APP/$1", { "/a/b%0Ac%3Fd": "/b%0Ac%3Fd" }],
    [`${ON}RewriteRule ^/a/([^!]*) http://APP/$1 [P]`, { [BREAK]: BREAK.slice(2), "/a/b%3Fc": 403 }],
    [
      `${ON}RewriteRule ^/a/([^!]*) http://APP/$1 [P,NE]`,
      { [BREAK]: 403, "/a/b%23": "/b%23", "/a/%252e%252e/": 403 },
    ],
    [`${ON}RewriteRule ^/a/([^!]*) http://APP/?q=$1 [P]`, { [BREAK]: 403, "/a/b%23": "/?q=b%23" }],
    ["ProxyPass / http://app", { "/.other.test/": 403 }],
    [
      `${ON}RewriteCond %{QUERY_STRING} (.+)\nRewriteRule ^ unix:@ROOT@/%1.sock|http://a/ [P]`,
      { "/?a": 503, "/?../a": 403, "/?a|fcgi://a/": 403 },
    ],
    ["ProxyPassMatch ^/a(.*) http://APP$1", { "/a/b": "/b", "/a@APP/": 403 }],
    [
      `${ON}RewriteRule ^/a(.*) http://localhost$1 [P]`,
      { "/a.localhost:1/": 403, "/a:1/": 403, "/a%40127.0.0.1:1/": 403 },
    ],
    ["ProxyPassMatch ^/a(.*) http://APP/open/$1", { "/a../shut": 403, "/a..b": "/open/..b" }],
    ["ProxyPass /a/ http://APP/open/ nocanon", { "/a/../a/b": "/open/b", "/a/%2e%2e/a/b": "/open/b" }],
    [`${ON}RewriteCond %{QUERY_STRING} (.+)\nRewriteRule ^ %1 [P]`, { "/?unix:/none.sock|http://a/": 403 }],
  ])("under %j", (lines, expected) => check(lines, expected, {}, "2.4"));

  test.each([
    "Content-Length: 3\r\nTransfer-Encoding: chunked",
    "Content-Length: 3\r\nContent-Length: 4",
    "Transfer-Encoding: chunked, identity",
    "Transfer-Encoding : chunked",
    "X: a\r\n Transfer-Encoding: chunked",
  ])("ambiguous framing, %j, reaches no back end", async (fields) => {
    const { connect, app } = await proxied("ProxyPass / http://APP/");
    const client = await connect();
    await client.send(`POST / HTTP/1.1\r\nHost: main.test\r\n${fields}\r\n\r\n0\r\n\r\n`);
    expect([(await client.answer()).status, app.sockets]).toEqual([400, []]);
  });

  test("nor in a header that a rule fills in", async () => {
    const { heard } = await proxied(
      "ProxyPass / http://APP/\nProxyAddHeaders Off\nRequestHeader set X-Path expr=%{REQUEST_URI}",
    );
    expect(await heard("/a%0D%0AX:y")).toEqual(["host: APP", "x-path: /a  X:y"]);
    expect(await heard("/a%01b")).toEqual(["host: APP", "x-path: /a b"]);
  });
});

test.each(["1.2.2", "manual", "2.4"])("under %s a fallback to a back end keeps any method", async (rules) => {
  const lines = "ProxyPass /app/ http://APP/\nFallbackResource /app/i";
  const client = await (await proxied(lines, {}, { rules })).connect();
  for (const method of ["POST", "PROPFIND"]) {
    await client.send(`${method} /none HTTP/1.1\r\nHost: main.test\r\nContent-Length: 0\r\n\r\n`);
    expect((await client.answer()).body).toContain(`[echo app] ${method} /i\n`);
  }
});

test.each([
  ["RewriteRule ^/a http://APP/%{HTTP:X-Name} [P]", 403],
  ["RewriteRule ^/a http://APP/%{HTTP:X-Name} [P,UnsafeAllow3F]", "/b?c"],
  ["ProxyPass /e/ http://APP/\nErrorDocument 404 /e/%{HTTP:X-Name}", "/b%3Fc"],
  ["ProxyPass /e/ http://APP/\nErrorDocument 404 /e/?%{HTTP:X-Name}", "/?b?c"],
])("with %j, a question mark in a header gives %j", async (lines, expected) => {
  const { target } = await proxied(ON + lines);
  expect(await target("/a", { "x-name": "b?c" })).toBe(expected);
});
