import { renameSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { certificateFiles } from "../../support/certificates.js";
import { makeRoot, section } from "../../support/root.js";
import { serve, serveSite } from "../../support/server.js";
import { configuration, secureVhost } from "../../support/tls.js";

test.each([
  ...["a.php", "a.PHP", "a.php7", "a.phtml", "a.php.bak", "a.php.gz", "a.php~"].map((name) => [
    name,
    "",
    403,
  ]),
  ["a.php.html", "", 200],
  ["php.js", "", 200],
  ["a.php", "AddType text/plain .php", 200],
  ["a.php", "ForceType text/plain", 200],
  ["a.php", "AddType application/x-httpd-php .php", 403],
  ["a.php", "AddType text/plain .php\nRemoveType .php", 403],
  ["a.php.bak", "VhostRules 2.4", 403],
  ["a.shtml", "LoadModule dir_module x\nAddOutputFilter INCLUDES .shtml", 403],
  ["a.cgi", `AddHandler cgi-script .cgi\n${section("Directory htdocs", "RemoveHandler .cgi")}`, 200],
])("%s with %j gets %i", async (name, lines, status) => {
  expect(await (await serveSite(lines, { [name]: "source" })).status(`/${name}`)).toBe(status);
});

test.each([
  ["a rewrite in the server", "RewriteEngine On\nRewriteRule ^/x /@"],
  ["a rewrite in a folder", section("Directory htdocs", "RewriteEngine On", "RewriteRule ^x @")],
  ["a fallback", "FallbackResource /@"],
  ["an error document", "ErrorDocument 404 /@"],
  ["AliasMatch", "AliasMatch ^/x(.*) htdocs/$1@"],
])("%s reaches no script, no .ht file and nothing that is denied", async (_, way) => {
  const guards = `ScriptAliasMatch ^/cgi/(.*) htdocs/bin/$1\n${section("Files shut", "Require all denied")}`;
  for (const name of ["a.php", ".htpasswd", ".htdir/f", "bin/run", "shut", "open"]) {
    const server = await serveSite(`${way.replace("@", name)}\n${guards}`, { [name]: "the text" });
    expect((await server.get("/x")).body === "the text", name).toBe(name === "open");
  }
});

test("a script's URL can still be redirected", async () => {
  const server = await serveSite("", {
    "old.php": "",
    ".htaccess": "RewriteEngine On\nRewriteRule ^old\\.php /new [R=301]",
  });
  expect(await server.status("/old.php")).toBe(301);
});

test.each([
  ["ScriptAlias /cgi htdocs/$x", "/$x/run"],
  ["ScriptAlias /cgi htdocs/p", "/p"],
  ["ScriptAlias /cgi htdocs/p\nDirectoryIndex /f", "/p/"],
  ["", "/.htdir"],
])("with %j, %s gets 403", async (lines, path) => {
  const server = await serveSite(lines, { "$x/run": "", "p/run": "", ".htdir/f": "", f: "" });
  expect(await server.status(path)).toBe(403);
});

test.each(["/.HT/f", "/.Htdir/f", "/a/.hT/b/f"])("%s is in a .ht folder, whatever its case", async (path) => {
  const server = await serveSite("", { [path.slice(1)]: "secret", ".hidden/f": "" });
  expect([await server.status(path), await server.status("/.hidden/f")]).toEqual([403, 200]);
});

test.each([
  ["a link in the site leads to the key", (root) => symlinkSync(`${root}/a.key`, `${root}/htdocs/k.txt`)],
  [
    "SSLCertificateKeyFile names a link to a file in the site",
    (root) => {
      renameSync(`${root}/a.key`, `${root}/htdocs/k.txt`);
      symlinkSync(`${root}/htdocs/k.txt`, `${root}/a.key`);
    },
  ],
])("a key for TLS is not served when %s", async (_, link) => {
  const root = makeRoot({ ...certificateFiles({ a: ["a.test"] }), "htdocs/a/f.txt": "" });
  link(root);
  symlinkSync(`${root}/a.crt`, `${root}/htdocs/c.txt`);
  const server = await serve(configuration(`DocumentRoot htdocs\n${secureVhost("a")}`), { root });
  expect([await server.status("/k.txt"), await server.status("/c.txt")]).toEqual([403, 200]);
});
