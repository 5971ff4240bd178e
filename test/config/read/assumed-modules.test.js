// What `<IfModule>` assumes, and what `-t` says of Debian's files, where no line settles the matter.
import { expect, test } from "vitest";
import { diagnose } from "../../../src/inspect/checks/findings.ts";
import { configure, section } from "../../support/root.js";

const block = (module, ...lines) => section(`IfModule ${module}`, ...lines);
const read = (text, options) => configure(text, { rules: "2.4", ...options });
const codes = ({ problems }) =>
  problems.filter(({ severity }) => severity !== "note").map(({ code }) => code);
const POOL = "PhpFpm 127.0.0.1:9000\n";

test.each([
  ["", "mod_php5.c", true],
  ["LoadModule dir_module x.so\n", "mod_php7.c", true],
  ["LoadModule php_module x.so\n", "mod_php.c", true],
  ["LoadModule php_module x.so\n", "mod_php5.c", false],
  ["LoadModule php_module x.so\n", "!mod_php7.c", true],
  ["LoadModule php7_module x.so\n", "mod_php7.c", true],
  ["LoadModule php7_module x.so\n", "php_module", false],
])("with a pool and %j, <IfModule %s> is %s", async (above, module, isRead) => {
  const { config } = await read(POOL + above + block(module, "Timeout 7"));
  expect(config.main.settings.timeout === 7).toBe(isRead);
});

test.each([
  [block("!mod_php7.c", "Require all denied"), ["module-in-doubt"]],
  [block("mod_php5.c", "Require all granted"), ["module-in-doubt"]],
  [block("mod_php5.c", "Timeout 7"), []],
  [block("!mod_php.c", "Require all denied"), []],
  [`LoadModule php_module x.so\n${block("!mod_php7.c", "Require all denied")}`, []],
  [section("Files *.phps", "SetHandler application/x-httpd-php-source", "Require all denied"), []],
  [section("Files *.phps", "SetHandler application/x-httpd-php-source"), ["runs-code"]],
])("with a pool, %j warns of %j", async (text, expected) => {
  expect(codes(await read(POOL + text))).toEqual(expected);
});

const GZIP = "SetOutputFilter DEFLATE";
const BROTLI = block("mod_brotli.c", "SetOutputFilter BROTLI_COMPRESS");

test.each([
  [block("mod_deflate.c", GZIP) + BROTLI, ["BROTLI_COMPRESS", "DEFLATE"]],
  [BROTLI + block("!mod_brotli.c", GZIP), ["BROTLI_COMPRESS", "DEFLATE"]],
  [BROTLI, ["BROTLI_COMPRESS"]],
  [
    `LoadModule deflate_module x\nLoadModule brotli_module x\n${block("mod_deflate.c", GZIP)}${BROTLI}`,
    ["BROTLI_COMPRESS"],
  ],
])("%j gives the filters %j", async (text, filters) => {
  expect((await read(text)).config.main.lookupDefaults.filters).toEqual(filters);
});

test("a vhost's types for one filter replace the main server's for that filter alone", async () => {
  const { config } = await read(
    `AddOutputFilterByType DEFLATE;BROTLI_COMPRESS a/a\n${section("VirtualHost *", "AddOutputFilterByType DEFLATE b/b")}`,
  );
  expect(config.vhosts[0].lookupDefaults.filtersByType).toEqual([
    ["a/a", "BROTLI_COMPRESS"],
    ["b/b", "DEFLATE"],
  ]);
});

test.each([
  [
    "export APACHE_RUN_DIR=/var/run/apache2$SUFFIX\n#export APACHE_RUN_DIR=/old",
    "note",
    /stock values: [^ ]*$/,
  ],
  ['export APACHE_RUN_DIR="/srv/run"', "warning", /sets APACHE_RUN_DIR=\/srv\/run$/],
])("an envvars file of %j gives a %s", async (envvars, severity, message) => {
  const { problems } = await read("ServerAdmin ${APACHE_RUN_DIR}", { files: { envvars } });
  expect(problems).toMatchObject([
    { code: "debian-defaults", severity, message: expect.stringMatching(message) },
  ]);
});

test("many main-server lines below a vhost get one note", async () => {
  const loaded = await read(section("VirtualHost *", "ServerName a.test") + "AddType a/a .a\n".repeat(40));
  const notes = diagnose(loaded).filter(({ code }) => code === "main-after-vhost");
  expect(notes.map(({ message }) => message)).toEqual([expect.stringContaining("39 more lines")]);
});
