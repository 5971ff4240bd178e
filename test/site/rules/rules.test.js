import { chmodSync, lchownSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hostsResolver } from "../../../src/base/dns/hosts-file.ts";
import { HOSTS, IS_ROOT, section, vhost, writeFiles } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";
import { openSite } from "../../support/site.js";

const denied = (opening) => section(opening, "deny from all");

test("sections apply in the specified order, wherever they stand in the file", async () => {
  const mark = (opening, name) => section(opening, `Header append Order ${name}`);
  const lines = [
    mark("Location /", "location"),
    mark("Files f", "files"),
    mark('Directory ~ "/d$"', "regex"),
    mark("Directory htdocs/*", "wildcard"),
    mark("Directory htdocs", "outer"),
    "Header append Order defaults",
  ];
  const server = await serveSite(lines.join(""), {
    "d/e/f": "",
    ".htaccess": "Header append Order htaccess",
  });
  expect((await server.get("/d/e/f")).headers.order).toBe(
    "defaults, outer, htaccess, wildcard, regex, files, location",
  );
});

test.each([
  ["Directory htdocs/*/e", 403],
  ["Files f.tx?", 403],
  ['Files ~ "^f\\.[[:alpha:]]+$"', 403],
  ["Files @ROOT@/htdocs/*.txt", 403],
  ["Location /c/*.txt", 403],
  ["Location //c//d", 403],
  ["Files txt", 200],
  ["Directory htdocs/c/d/e/f.txt", 200],
])("denying <%s> gives /c/d/e/f.txt %i", async (opening, status) => {
  expect(await (await serveSite(denied(opening), { "c/d/e/f.txt": "" })).status("/c/d/e/f.txt")).toBe(status);
});

describe("a rule holds on every way to a file", () => {
  const documents = { "d/secret.html": "SECRET", "d/open.txt": "" };
  test.each([
    ["an alias", "Alias /a htdocs/d", "/a/secret.html", 403],
    ["a directory index", "DirectoryIndex secret.html", "/d/", 403],
    ["an error document", "ErrorDocument 404 /d/secret.html", "/none", 404],
    ["a listing's entries and its header", "HeaderName secret", "/d/", 200],
    ["a path that goes on", "", "/d/secret.html/.", 403],
  ])("%s", async (_, lines, path, status) => {
    const answer = await (await serveSite(denied("Files secret.html") + lines, documents)).get(path);
    expect(answer.status).toBe(status);
    expect(answer.body).not.toMatch(/secret/i);
  });

  test("a cached answer", async () => {
    const server = await serveSite("order allow,deny\nallow from 127.0.0.7", { f: "" });
    for (let round = 0; round < 5; round++) {
      expect([await server.status("/f", { from: "127.0.0.7" }), await server.status("/f")]).toEqual([
        200, 403,
      ]);
    }
  });

  test("another vhost with the same document root", async () => {
    const named = (name, ...lines) => vhost("127.0.0.1", `ServerName ${name}`, ...lines);
    const server = await serveSite(
      named("a", denied("Location /")) + named("b", "deny from all") + named("c", "ServerPath /f"),
      { f: "" },
    );
    const statuses = [];
    for (const host of ["main.test", "a", "b", "c"]) statuses.push(await server.status("/f", { host }));
    expect(statuses).toEqual([200, 403, 403, 301]);
  });
});

test.each([
  ["10.1.", "10.1.2.3", "10.10.2.3"],
  ["10.1.0.0/23", "10.1.1.255", "10.1.2.0"],
  ["10.1.0.0/255.255.254.0", "::ffff:10.1.1.255", "10.1.2.0"],
  ["2001:db8::/32", "2001:db8::5", "32.1.13.184"],
  ["0.0.0.0/0", "10.0.0.1", "::1"],
  [".test", "127.0.0.2", "127.0.0.9"],
  ["TWO.test, 10.9", "127.0.0.2", "127.0.0.3"],
])("allow from %s admits %s and not %s", async (clients, inside, outside) => {
  const server = await serveSite(`order allow, deny\nallow from ${clients}`, { f: "" });
  expect([await server.status("/f", { from: inside }), await server.status("/f", { from: outside })]).toEqual(
    [200, 403],
  );
});

test("deny from env= sees BrowserMatch", async () => {
  const server = await serveSite(
    "BrowserMatchNoCase ^bot robot\nBrowserMatch kind !robot\ndeny from env=robot",
    { f: "" },
  );
  const statuses = [];
  for (const agent of ["BOT/1", "bot, kind", "curl"])
    statuses.push(await server.status("/f", { "user-agent": agent }));
  expect(statuses).toEqual([403, 200, 200]);
});

test("a client whose name cannot be told is denied by a domain", async () => {
  const resolver = { ...hostsResolver(HOSTS, "box"), names: () => Promise.reject(new Error("SERVFAIL")) };
  expect(await (await serveSite("deny from evil.test", { f: "" }, { resolver })).status("/f")).toBe(403);
});

describe(".htaccess", () => {
  test("takes effect within 100 ms when it appears beside a cached file, and when it changes", async () => {
    const server = await serveSite("", { f: "" });
    expect(await server.status("/f")).toBe(200);
    for (const [text, status] of [
      ["deny from all ", 403],
      ["allow from all", 200],
    ]) {
      writeFiles(server.root, { "htdocs/.htaccess": text });
      await moment();
      expect(await server.status("/f")).toBe(status);
    }
  });

  test.each([
    ["All", "\nRewriteEngine Perhaps", ".htaccess:2"],
    ["Limit", "Options None", "Add Options to AllowOverride"],
    ["All", "Include /etc/passwd", "cannot stand in a .htaccess"],
    ["All", "<Files x>\nAllowOverride All\n</Files>", "cannot stand in a .htaccess"],
    ["All", "#".repeat(2 ** 20 + 1), "larger than 1 MiB"],
  ])("under AllowOverride %s, a broken or forbidden one gives 500 (%#)", async (classes, text, logged) => {
    const server = await serveSite(`AllowOverride ${classes}\nServerAdmin <me>`, {
      f: "",
      ".htaccess": text,
    });
    expect(await server.get("/f")).toMatchObject({
      status: 500,
      body: expect.stringContaining("&lt;me&gt;"),
    });
    expect(server.log()).toContain(logged);
  });

  test("cannot read the environment, and its Redirect matches the whole path", async () => {
    const htaccess = "Header set X ${SECRET}\nRedirect 308 /d/old /d/new";
    const server = await serveSite("", { "d/f": "", "d/.htaccess": htaccess }, { env: { SECRET: "s" } });
    expect((await server.get("/d/f")).headers.x).toBe("${SECRET}");
    expect(await server.get("/d/old/x?q")).toMatchObject({
      status: 308,
      headers: { location: "http://main.test/d/new/x?q" },
    });
  });

  test("is never served or listed, under any name", async () => {
    const server = await serveSite("AccessFileName .acl\nAlias /x htdocs/.htgroup", {
      ".acl": "",
      ".htgroup": "",
      ".htdir/f": "",
    });
    for (const path of ["/.acl", "/.htgroup", "/.htdir/f", "/x"]) expect(await server.status(path)).toBe(403);
    expect((await server.get("/")).body).not.toMatch(/\.acl|\.ht/);
  });
});

test.each([
  ["ScriptAlias /bin/ htdocs/cgi/", "/bin/run.pl"],
  ["ScriptAlias /bin/ htdocs/cgi/", "/cgi/run.pl"],
  ["ScriptAlias /bin/ htdocs/cgi/", "/link"],
  [vhost("127.0.0.2", "ScriptAlias /bin/ htdocs/cgi/"), "/cgi/run.pl"],
  ["AddHandler cgi-script .PL", "/cgi/run.pl.txt"],
  ["AddType application/x-httpd-cgi pl", "/cgi/run.pl"],
  ["AddType text/x-server-parsed-html html", "/"],
  [section("Location /cgi", "SetHandler cgi-script"), "/cgi/run.pl"],
  ["ScriptAlias /bin/ htdocs/cgi/\nAction text/html /bin/run.pl", "/index.html"],
  ["XBitHack on", "/index.html"],
])("with %j and no module to run it, the source of %s is not served", async (lines, path) => {
  const server = await serveSite(`LoadModule dir_module x\n${lines}`, {
    "cgi/run.pl": "",
    "cgi/run.pl.txt": "",
    "index.html": "",
    "plain.txt": "",
    link: { link: "cgi/run.pl" },
  });
  chmodSync(`${server.root}/htdocs/index.html`, 0o755);
  expect([await server.status(path), await server.status("/plain.txt")]).toEqual([403, 200]);
});

test("a regular-expression section can forbid the links beneath it", async () => {
  const server = await serveSite(section('Directory ~ "/htdocs/"', "Options -FollowSymLinks"), {
    "real/f": "",
    link: { link: "real" },
  });
  expect([await server.status("/link/f"), await server.status("/real/f")]).toEqual([403, 200]);
});

test.runIf(IS_ROOT)(
  "SymLinksIfOwnerMatch refuses another's link (needs root, to give one away)",
  async () => {
    const server = await serveSite("Options SymLinksIfOwnerMatch", { f: "", link: { link: "f" } });
    lchownSync(`${server.root}/htdocs/link`, 12345, 12345);
    expect(await server.status("/link")).toBe(403);
  },
);

test.each([
  ["Redirect /old/ http://new.test", "/old/.evil.test", "http://new.test/.evil.test"],
  ["Redirect /old http://new.test/x", "/old/%0d%0aA:%20b?q=\xe9", "http://new.test/x/%0D%0AA:%20b?q=%E9"],
  ["Redirect /old http://new.test/#top", "/old?q", "http://new.test/?q#top"],
  ["UserDir http://*.new.test/", "/~a@evil.test/f", "http://a%40evil.test.new.test/f"],
  ["", "//d/../d?x", "http://main.test/d/?x"],
])("with %j, %j is sent to %s", async (lines, path, location) => {
  expect((await (await serveSite(lines, { "d/f": "" })).get(path)).headers.location).toBe(location);
});

test("UserDir is off until set, and never climbs", async () => {
  const files = { "homes/ann/f": "", "homes/bob/f": "", f: "" };
  expect(await (await serveSite("", {}, { files })).status("/~ann/f")).toBe(404);
  const server = await serveSite("UserDir @ROOT@/none @ROOT@/homes\nUserDir disabled bob", {}, { files });
  expect([
    await server.status("/~ann/f"),
    await server.status("/~bob/f"),
    await server.status("/~../f"),
  ]).toEqual([200, 404, 404]);
});

test("a vhost's own UserDir keeps the users that the main server disabled", async () => {
  const lines = `UserDir disabled bob\n${vhost("127.0.0.1", "ServerName main.test", "UserDir @ROOT@/homes")}`;
  const server = await serveSite(lines, {}, { files: { "homes/ann/f": "", "homes/bob/f": "" } });
  expect([await server.status("/~ann/f"), await server.status("/~bob/f")]).toEqual([200, 404]);
});

test.each([
  ['"Try <a href="#top">the top</a>', 'Try <a href="#top">the top</a>'],
  ['"Sorry, "staff" only, ask in room #4"', 'Sorry, "staff" only, ask in room #4'],
  ['"It is "gone"', 'It is "gone"'],
  ['"A \\"b\\" \\\nc" # a remark', 'A "b" c'],
])("ErrorDocument 404 %s says %s", async (written, body) => {
  expect((await (await serveSite(`ErrorDocument 404 ${written}\nTimeout 5`)).get("/none")).body).toBe(body);
});

test("a rule finds a folder whose name is in Latin-1, or holds a wide space", async () => {
  const lines = denied("Directory htdocs/privé") + denied('Directory "htdocs/a\u3000b"');
  const server = await serveSite(lines, { "priv\udce9/f": "", "a\u3000b/f": "" });
  expect([await server.status("/priv%E9/f"), await server.status("/a%E3%80%80b/f")]).toEqual([403, 403]);
});

test("a pattern that would backtrack for ever does not", async () => {
  const slow = '"^([a-z0-9]+-?)+\\.bak$"';
  const server = await serveSite(`${denied(`Files ~ ${slow}`)}BrowserMatchNoCase ${slow} x`);
  expect(await server.status(`/${"a".repeat(100)}.html`, { "user-agent": "A".repeat(100) })).toBe(404);
});

test("an error document keeps its status and its challenge, and ignores conditionals", async () => {
  const auth = section(
    "Location /in",
    "AuthType Basic",
    'AuthName "a \\"b\\""',
    "AuthUserFile none",
    "require valid-user",
  );
  const server = await serveSite(`${auth}ErrorDocument 401 /errors/`, { "errors/index.html": "who?" });
  expect(await server.get("/in", { range: "bytes=0-0", "if-none-match": "*" })).toMatchObject({
    status: 401,
    body: "who?",
    headers: { "www-authenticate": 'Basic realm="a \\"b\\""' },
  });
});

test("a listing has names, sizes and dates, and keeps odd names as text", async () => {
  const documents = {
    'javascript:"x': "x".repeat(2048),
    "caf\udce9": "",
    "a~": "",
    "sub/f": "",
    README: "<hi>",
    "HEADER.html": "<h1>Top</h1>",
  };
  const { body } = await (
    await serveSite("IndexIgnore *~ */README* HEADER*\nHeaderName HEADER\nReadmeName README", documents)
  ).get("/");
  expect([...body.matchAll(/<td><a href="(.*?)">(.*?)</g)].map((link) => link.slice(1))).toEqual([
    ["caf%E9", "café"],
    ["javascript%3A%22x", "javascript:&quot;x"],
    ["sub/", "sub/"],
  ]);
  for (const text of ["2.0 KiB", "1997-07-27 10:40", "<h1>Top</h1>", "<pre>&lt;hi&gt;</pre>"])
    expect(body).toContain(text);
});

test.each([
  ["*/p/*", 403],
  ["p/f", 403],
  ["@ROOT@/htdocs/p/f", 403],
  ['~ "/p/"', 403],
  ['~ "^.+/p/f$"', 403],
  ['~ "^(/.*)?/p/"', 403],
  ['~ "^(@ROOT@/htdocs/p|zz)"', 403],
  ['~ "^/p/"', 200],
  ['~ "htdocs"', 200],
  ["*/htdocs/*", 200],
])("in a .htaccess, <Files %s> gives %i to /p/f", async (pattern, status) => {
  const server = await serveSite("", { "p/f": "", ".htaccess": denied(`Files ${pattern}`) });
  expect(await server.status("/p/f")).toBe(status);
});

test.each([
  ["Options None", "/d/"],
  ["Options None", "/link"],
  ["SetHandler cgi-script", "/d/f.cgi"],
  ["AddHandler cgi-script .cgi", "/d/f.cgi"],
  ["Require ip 10.1", "/d/f.cgi"],
  ["deny from all", "/d/f.cgi"],
])("a refusal by %j knows its line", async (line, path) => {
  const ask = await openSite(`ServerName main.test\n${line}\nLoadModule dir_module x`, {
    files: { "htdocs/d/f.cgi": "", "htdocs/link": { link: "d" } },
  });
  expect(ask(path).refusal).toMatchObject({ status: 403, at: { line: 2 } });
});
