// Which files are run, with which variables, and that no source is ever sent.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { closedPort } from "../../../support/backend.js";
import { basic } from "../../../support/client.js";
import { fakePool, reply } from "../../../support/fastcgi.js";
import { section } from "../../../support/root.js";
import { moment, serveSite } from "../../../support/server.js";

const SOURCE = "<?php the source";
const NAMES = ["index.php", "a.php", "a.phtml", "a.html", "up/a.png", "up/b.php", "what?.php"];
const FILES = Object.fromEntries(NAMES.map((name) => [name, SOURCE]));
const OVERRIDES = section("Directory @ROOT@/htdocs", "AllowOverride All");
const BY_HANDLER = section("FilesMatch \\.php$", "SetHandler proxy:fcgi://POOL");
const BY_PATTERN = "ProxyPassMatch ^/(.*\\.php(/.*)?)$ fcgi://POOL@ROOT@/htdocs/$1";

async function site(lines, documents = {}, rules = "2.4") {
  const pool = await fakePool();
  const fill = (text) => text.replaceAll("POOL", pool.address);
  const filled = Object.fromEntries(Object.entries(documents).map(([name, text]) => [name, fill(text)]));
  const server = await serveSite(fill(`${lines}\n${OVERRIDES}`), { ...FILES, ...filled }, { rules });
  /** The variables that the pool got, or else the status. */
  const ask = async (path, options) => {
    const { status, body } = await server.get(path, options);
    expect(body).not.toContain("the source");
    return pool.requests.pop()?.variables ?? status;
  };
  const ran = async (...request) => {
    const result = await ask(...request);
    return result.SCRIPT_FILENAME?.replace(/.*\/htdocs/, "") ?? result;
  };
  return { ...server, pool, ask, ran };
}

test.each([
  ["", "/a.php", "/a.php"],
  ["", "/a.php/b/c.php", "/a.php"],
  ["", "/a.php/dav/.htaccess", "/a.php"],
  ["", "/up/a.png/.htaccess", 403],
  ["", "/none.php", 404],
  ["", "/up/a.png/x.php", 404],
  ["", "/a.phtml", 403],
  ["AcceptPathInfo Off", "/a.php/b", 404],
  ["AddType application/x-httpd-php56 .html", "/a.html", "/a.html"],
  ["AddHandler application/x-httpd-ea-php81 .phtml", "/a.phtml", "/a.phtml"],
  ["AddHandler php7-script .phtml", "/a.phtml/b", "/a.phtml"],
  ["RewriteEngine On\nRewriteRule \\.html$ - [H=application/x-httpd-php]", "/a.html", "/a.html"],
  ["AddHandler application/x-httpd-php-source .php", "/a.php", 403],
  ["AddHandler cgi-script .php", "/a.php", 403],
  ["RemoveHandler .php", "/a.php", 403],
  ["ScriptAlias /cgi @ROOT@/htdocs/up", "/up/b.php", 403],
  [section("Location /up", "SetHandler None", "ForceType text/plain"), "/up/b.php", 403],
  [section("Location /up", "SetHandler default-handler"), "/up/b.php", 403],
  [section("Location /up", "SetHandler application/x-httpd-php", "Options +Indexes"), "/up/", 403],
  [section("LocationMatch \\.php$", "SetHandler application/x-httpd-php"), "/up/a.png/x.php", 404],
  [section("Directory @ROOT@/htdocs/up", "PhpFpm Off"), "/up/b.php", 403],
  [section("Directory @ROOT@/htdocs/up", "php_flag engine off"), "/up/b.php", 403],
  [section("Directory @ROOT@/htdocs/up", "php_value engine 0"), "/a.php", "/a.php"],
  [section("Location /up", "php_admin_value open_basedir /srv"), "/up/b.php", 403],
  [section("Location /up", "php_admin_value open_basedir /srv"), "/a.php", "/a.php"],
  ["php_admin_value disable_functions exec", "/a.php", 403],
  [
    `php_admin_value open_basedir /srv\n${section("Files a.php", "php_admin_value open_basedir none")}`,
    "/a.php",
    "/a.php",
  ],
  ["php_admin_flag engine off\nAddType application/x-httpd-php .html", "/a.html", 403],
  ["Options +MultiViews\nAddType text/html .php", "/index", "/index.php"],
  ["Options +MultiViews\nMultiviewsMatch Any", "/index/a", "/index.php"],
  ["Options +MultiViews", "/index", 404],
  ["Options +MultiViews\nAddType text/html .php\nphp_flag engine off", "/index", 404],
])("under PhpFpm with %j, %s gives %j", async (lines, path, result) => {
  expect(await (await site(`PhpFpm POOL\n${lines}`)).ran(path)).toBe(result);
});

test.each([
  [BY_HANDLER, "/a.php/b", "/a.php"],
  [BY_HANDLER, "/none.php", 404],
  [section("LocationMatch \\.php$", "SetHandler proxy:fcgi://POOL"), "/up/a.png/x.php", 404],
  [section('If "%{REQUEST_URI} =~ /php$/"', "SetHandler proxy:fcgi://POOL"), "/up/a.png/x.php", 404],
  [section("Location /status", "SetHandler proxy:fcgi://POOL"), "/status", "/status"],
  [section("Location /", "SetHandler proxy:fcgi://POOL"), "/.htaccess", 403],
  [`${BY_HANDLER}php_admin_flag engine off`, "/a.php", "/a.php"],
  ["AddHandler proxy:fcgi://POOL .php\nSetHandler None", "/a.php", "/a.php"],
  ["RewriteEngine On\nRewriteRule \\.php$ - [H=proxy:fcgi://POOL]", "/a.php", "/a.php"],
  ["RewriteEngine On\nRewriteRule \\.php$ - [H=proxy:fcgi://POOL]", "/up/a.png/x.php", 404],
  [BY_PATTERN, "/a.php/b.php", "/a.php"],
  [BY_PATTERN, "/up/a.png/x.php", 404],
  [`${BY_PATTERN}\nAddType text/html .php\nOptions +MultiViews`, "/index", 404],
  [`${BY_PATTERN}\nAddType text/html .php\nRewriteEngine On\nRewriteRule ^/x /a.php`, "/x", 403],
  [`${BY_HANDLER}AddType text/html .php\n${section("Location /up", "SetHandler None")}`, "/up/b.php", 403],
  [BY_PATTERN, "/up/a.png%3F.php", 404],
  [BY_PATTERN.replace("@ROOT@", "/elsewhere"), "/b.php/c", "/b.php"],
  ["RewriteEngine On\nRewriteRule ^/x fcgi://POOL@ROOT@/htdocs/a.php [P]", "/x", "/a.php"],
])("with %j, %s gives %j", async (lines, path, result) => {
  expect(await (await site(lines)).ran(path)).toBe(result);
});

test("a .htaccess that switches the engine off keeps scripts from a proxy: handler too", async () => {
  const server = await site(BY_HANDLER, { "up/.htaccess": "php_flag engine off" });
  expect([await server.ran("/up/b.php"), await server.ran("/a.php")]).toEqual([403, "/a.php"]);
});

test.each([
  ["", "RewriteEngine On\nRewriteRule ^b\\.php$ fcgi://POOL@ROOT@/htdocs/up/b.php [P]"],
  [section("Location /up/b.php", "SetHandler server-status"), ""],
])("a listing's header is no file that something else answers for: %j, %j", async (lines, own) => {
  const files = { "up/.htaccess": `Options +Indexes\nHeaderName b.php\n${own}` };
  expect(await (await site(BY_HANDLER + lines, files)).ran("/up/")).toBe(200);
});

test.each([
  ["", "/up/b.php"],
  ["php_admin_flag engine off", 403],
  ["PhpFpm Off", 403],
  ["php_admin_value open_basedir /srv", 403],
])("with %j for its folder, a .htaccess that names the pool itself gives %j", async (line, result) => {
  const lines = `PhpFpm POOL\n${section("Directory @ROOT@/htdocs/up", line)}`;
  expect(await (await site(lines, { "up/.htaccess": BY_HANDLER })).ran("/up/b.php")).toBe(result);
});

test("a .htaccess cannot undo php_admin_flag, and can undo php_flag", async () => {
  const files = { "up/.htaccess": "php_flag engine on\nphp_admin_flag engine on" };
  expect(await (await site("PhpFpm POOL\nphp_admin_flag engine off", files)).ran("/up/b.php")).toBe(403);
  expect(await (await site("PhpFpm POOL\nphp_flag engine off", files)).ran("/up/b.php")).toBe("/up/b.php");
});

describe.each(["PhpFpm POOL", BY_HANDLER])("with %j", (pool) => {
  test("no range, listing, twin or copy shows a script's source", async () => {
    const copies = ["a.php.bak", "a.php.gz", "a.php~", ".a.php.swp", "a.php.orig", "a.php.1", "a.php.old.2"];
    const server = await site(
      `${pool}\nPrecompressed On\nOptions +Indexes\nHeaderName /a.php\nReadmeName b.php\nAddType application/x-gzip .gz\nAddType text/plain .bak`,
      Object.fromEntries(copies.map((name) => [name, SOURCE])),
    );
    expect(await server.ran("/a.php", { range: "bytes=0-", "accept-encoding": "gzip" })).toBe("/a.php");
    expect(await server.ran("/up/")).toBe(200);
    for (const name of copies) expect(await server.ran(`/${name}`), name).toBe(403);
  });

  test("a guard that goes by the URL is asked again for a script that another URL leads to", async () => {
    const lines = `Require expr "%{REQUEST_URI} != '/a.php'"\nRewriteEngine On\nRewriteRule ^x$ a.php\nDirectoryIndex a.php`;
    const { ran } = await site(pool, { ".htaccess": lines });
    expect([await ran("/x"), await ran("/"), await ran("/index.php")]).toEqual([403, 403, "/index.php"]);
  });

  test.each([
    "SetHandler default-handler",
    section("Files *", "SetHandler Drupal_Security_Do_Not_Remove_See_SA_2013_003"),
    "RewriteEngine On\nRewriteRule . - [H=default-handler]",
  ])("after %j in a folder of uploads, a picture is sent and a script is refused", async (lines) => {
    const byExtension = pool === BY_HANDLER ? "AddHandler proxy:fcgi://POOL .php" : pool;
    const { ran } = await site(byExtension, { "up/.htaccess": lines, "up/c.png": "a picture" });
    expect([await ran("/up/c.png"), await ran("/up/b.php"), await ran("/a.php")]).toEqual([
      200,
      403,
      "/a.php",
    ]);
  });

  test("a pool that is down gives 503", async () => {
    expect(await (await site(pool.replace("POOL", `127.0.0.1:${await closedPort()}`))).ran("/a.php")).toBe(
      503,
    );
  });

  test.each(["manual", "2.4"])(
    "under the %s rules an index keeps any method, and its body",
    async (rules) => {
      const server = await site(`${pool}\nDirectoryIndex index.php`, {}, rules);
      const client = await server.connect();
      await client.send(
        "PROPFIND / HTTP/1.1\r\nHost: main.test\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n",
      );
      expect((await client.answer()).body).toBe("ran");
      const [{ variables, body }] = server.pool.requests;
      expect(variables).toMatchObject({
        REQUEST_METHOD: "PROPFIND",
        SCRIPT_NAME: "/index.php",
        CONTENT_LENGTH: "3",
      });
      expect([body, variables.HTTP_TRANSFER_ENCODING]).toEqual(["abc", undefined]);
    },
  );

  test("a client cannot set HTTP_PROXY, or pose as another header", async () => {
    const headers = {
      Proxy: "http://a",
      X_User: "root",
      "X.User": "root",
      "X-Kept": "1",
      Content_Length: "9",
    };
    const names = Object.keys(await (await site(pool)).ask("/a.php", headers));
    expect(names.filter((name) => /^HTTP_|^CONTENT/.test(name)).sort()).toEqual(["HTTP_HOST", "HTTP_X_KEPT"]);
  });

  test("only the server's configuration sets PHP's settings or the script", async () => {
    const attempts = [
      "php_value auto_prepend_file x\nSetEnv PHP_VALUE a=1\nSetEnvIf Host . php_value=a=1\nUnsetEnv PHP_ADMIN_VALUE",
      "SetEnv SCRIPT_FILENAME /x.php\nSetEnv CONTENT_LENGTH 5",
      "RewriteEngine On\nRewriteRule ^(b) - [E=PHP_%{HTTP:X}:a=1,E=PHP_ADMIN_VALUE:a=1,E=Kept:$1]",
    ];
    const server = await site(`${pool}\nSetEnv PHP_ADMIN_VALUE b=2`, { "up/.htaccess": attempts.join("\n") });
    const variables = await server.ask("/up/b.php", { x: "VALUE" });
    expect(
      Object.entries(variables)
        .filter(([name]) => /^(php|kept|content_)/i.test(name))
        .sort(),
    ).toEqual([
      ["Kept", "b"],
      ["PHP_ADMIN_VALUE", "b=2"],
    ]);
    expect(variables.SCRIPT_FILENAME).toBe(`${server.root}/htdocs/up/b.php`);
  });

  test.each([
    "SetEnv NAME /x",
    "SetEnvIf Host . NAME=/x",
    "RewriteEngine On\nRewriteRule ^ - [E=NAME:/x]",
    "ProxyFCGISetEnvIf true NAME /x",
  ])("%j in a .htaccess changes no variable that PHP-FPM obeys", async (line) => {
    const names = ["REQUEST_BODY_FILE", "PATH_TRANSLATED", "SCRIPT_NAME", "SERVER_NAME", "CONTENT_LENGTH"];
    const lines = [...names, "DOCUMENT_ROOT", "CONTEXT_DOCUMENT_ROOT", "Kept"].map((name) =>
      line.replace("NAME", name),
    );
    const variables = await (await site(pool, { "up/.htaccess": lines.join("\n") })).ask("/up/b.php");
    expect(Object.keys(variables).filter((name) => variables[name] === "/x")).toEqual(["Kept"]);
  });

  test("a variable in lower case does not hide the real one", async () => {
    const files = { "up/.htaccess": "SetEnv script_filename x\nProxyFCGISetEnvIf true A b" };
    expect(await (await site(pool, files)).ran("/up/b.php/up/a.png")).toBe("/up/b.php");
  });

  test("not even the server's configuration sends REQUEST_BODY_FILE", async () => {
    const { ask } = await site(`${pool}\nProxyFCGISetEnvIf true REQUEST_BODY_FILE /x`);
    expect(Object.keys(await ask("/a.php")).filter((name) => /FILE/.test(name))).toEqual(["SCRIPT_FILENAME"]);
  });

  test("PHP-FPM is never left to prefer PATH_TRANSLATED to the script", async () => {
    const redirected = "SetEnv REDIRECT_URL /";
    const { ask, root } = await site(pool, { ".htaccess": redirected });
    expect((await ask("/a.php/up/a.png")).SCRIPT_FILENAME).toBe(`proxy:fcgi://localhost${root}/htdocs/a.php`);
    const odd = await ask("/what%3F.php/up/a.png");
    expect([odd.SCRIPT_FILENAME, odd.PATH_TRANSLATED]).toEqual([`${root}/htdocs/what?.php`, undefined]);
  });
});

test.each([
  "SetHandler proxy:fcgi://POOL",
  "AddHandler proxy:fcgi://POOL .php",
  "RewriteEngine On\nRewriteRule ^ - [H=proxy:fcgi://POOL]",
  "RewriteEngine On\nRewriteRule ^ fcgi://POOL@ROOT@/htdocs/up/b.php [P]",
])("%j in a .htaccess needs a pool that its own server names", async (line) => {
  const files = { "up/.htaccess": line };
  const otherSite = section("VirtualHost 127.0.0.2:80", "PhpFpm POOL");
  expect(await (await site(`PhpFpm /other.sock\n${otherSite}`, files)).ran("/up/b.php")).toBe(403);
  expect(await (await site(BY_HANDLER, files)).ran("/up/b.php")).toBe("/up/b.php");
});

test.each([
  "PhpFpm POOL",
  "ProxyFCGISetEnvIf true SCRIPT_FILENAME /x.php",
  "ProxyFCGISetEnvIf true PHP_VALUE a=1",
  "ProxyFCGIBackendType GENERIC",
])("%j in a .htaccess gives 500", async (line) => {
  expect(await (await site("PhpFpm POOL", { "up/.htaccess": line })).ran("/up/b.php")).toBe(500);
});

test("a script that is deleted stops being run", async () => {
  const { ran, root } = await site("PhpFpm POOL");
  expect(await ran("/a.php")).toBe("/a.php");
  rmSync(`${root}/htdocs/a.php`);
  await moment();
  expect(await ran("/a.php")).toBe(404);
});

test.each([
  [BY_HANDLER, {}],
  [`${BY_HANDLER}CGIPassAuth On`, { HTTP_AUTHORIZATION: "Basic YTpiOmM=" }],
  ["PhpFpm POOL", { HTTP_Authorization: "Basic YTpiOmM=", PHP_AUTH_USER: "a", PHP_AUTH_PW: "b:c" }],
])("with %j, credentials come as %j", async (lines, wanted) => {
  const variables = await (await site(lines)).ask("/a.php", basic("a", "b:c"));
  expect(Object.fromEntries(Object.entries(variables).filter(([name]) => /auth/i.test(name)))).toEqual(
    wanted,
  );
});

test.each([
  [BY_HANDLER, "always", "a=1; Secure"],
  [BY_HANDLER, "onsuccess", "a=1"],
  ["PhpFpm POOL", "always", "a=1"],
  ["PhpFpm POOL", "onsuccess", "a=1; Secure"],
])("with %j, Header %s edit leaves a script's cookie as %j", async (lines, table, cookie) => {
  const { address } = await fakePool((socket) => reply(socket, "Set-Cookie: a=1\n\n"));
  const edit = `Header ${table} edit Set-Cookie (.+) "$1; Secure"`;
  const { get } = await serveSite(`${lines.replace("POOL", address)}\n${edit}`, FILES, { rules: "2.4" });
  expect((await get("/a.php")).headers["set-cookie"]).toBe(cookie);
});

test("ProxyErrorOverride leaves an error's own document alone", async () => {
  const { get } = await site(`${BY_HANDLER}ProxyErrorOverride On\nErrorDocument 404 /a.php`);
  expect(await get("/none.php")).toMatchObject({ status: 404, body: "ran" });
});

test("REQUEST_URI is the target as it was sent", async () => {
  const { ask } = await site(BY_HANDLER);
  for (const target of ["/./a.php?b=%20", "http://main.test/a.php?b"])
    expect((await ask(target)).REQUEST_URI).toBe(target);
});

test("ProxyFCGISetEnvIf and CGIVar have the last word", async () => {
  const lines = [
    `${BY_HANDLER}FallbackResource /a.php\nCGIVar REQUEST_URI current-uri`,
    `ProxyFCGISetEnvIf "reqenv('SCRIPT_FILENAME') =~ m#/htdocs(/.*)#" SCRIPT_FILENAME "/app$1"`,
    "ProxyFCGISetEnvIf true !HTTP_HOST\nProxyFCGISetEnvIf false SCRIPT_NAME no",
  ];
  const variables = await (await site(lines.join("\n"))).ask("/none");
  expect(variables).toMatchObject({
    SCRIPT_FILENAME: "/app/a.php",
    SCRIPT_NAME: "/a.php",
    REQUEST_URI: "/a.php",
  });
  expect(variables).not.toHaveProperty("HTTP_HOST");
});

test.each([
  ["AddType application/x-httpd-php .php", "x.php.bak", 403],
  ["AddType application/x-httpd-php .php", "x.php.txt", 200],
  ["AddType application/x-httpd-php .html", "x.html.gz", 403],
  ["AddHandler cgi-script .pl", "x.pl~", 403],
  [section("FilesMatch \\.inc$", "SetHandler application/x-httpd-php"), "x.inc.old", 403],
  ["AddType application/x-httpd-php .php", "notes.txt.bak", 200],
  ["AddType text/plain .bak", "x.php.bak", 200],
  ["AddType text/plain .php", "x.php.bak", 200],
])("with %j and no pool, %s gets %i", async (lines, name, status) => {
  expect(await (await site(lines, { [name]: "text" })).status(`/${name}`)).toBe(status);
});

test.each([
  ["", "x.php.in", "/x.php.in"],
  ["", "x.php.unknown", "/x.php.unknown"],
  ["", "x.php.jpg", 200],
  ["AddType text/plain .in", "x.php.in", 200],
  ["TypesConfig htdocs/types", "x.php.yaml", "/x.php.yaml"],
  ["TypesConfig htdocs/types", "x.php.jpg", 200],
])("under AddType and %j, %s gives %j", async (line, name, result) => {
  const lines = `PhpFpm POOL\nAddType application/x-httpd-php .php\n${line}`;
  expect(await (await site(lines, { [name]: "text", types: "image/jpeg jpg" })).ran(`/${name}`)).toBe(result);
});

test.each([
  ["", 304],
  ["Status: 200 OK\n", 200],
  ["Status: 200\n", 200],
])("behind fcgi://, an unchanged page with %j gets %i", async (line, status) => {
  const { address } = await fakePool((socket) => reply(socket, `${line}ETag: "a"\n\n`));
  const { get } = await serveSite(BY_HANDLER.replace("POOL", address), FILES, { rules: "2.4" });
  expect((await get("/a.php", { "if-none-match": '"a"' })).status).toBe(status);
});
