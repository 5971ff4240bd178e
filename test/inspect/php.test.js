import { chmodSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { findPhpFpm } from "../../src/config/directives/site/php/installation.ts";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../src/inspect/checks/site/all.ts";
import { RawClient } from "../support/client.js";
import { freePort, start, vhostd } from "../support/command.js";
import { fakePool } from "../support/fastcgi.js";
import { HAS_PHP_FPM } from "../support/php-fpm.js";
import { load, makeRoot, section, vhost } from "../support/root.js";

const PHP_TYPE = "application/x-httpd-php";
const POOL = "PhpFpm 127.0.0.1:9000\n";

async function findings(lines, names = [], options = {}) {
  const files = Object.fromEntries(["f", ...names].map((name) => [`htdocs/${name}`, ""]));
  const loaded = await load(`ServerName main.test\n${lines}`, { files, rules: "2.4", ...options });
  return diagnose(loaded, SITE_CHECKS).map(({ severity, code, fix }) => `${severity} ${code}: ${fix}`);
}

test.each([
  ["php_value memory_limit 64M", [], /^note no-effect/],
  [`php_value memory_limit 64M\n${POOL}`, [], /^warning php-setting: .*\.user\.ini.*: memory_limit = 64M$/],
  [`${POOL}php_value error_log "/a b"`, [], /: error_log = "\/a b"$/],
  [
    `${POOL}php_admin_flag log_errors on`,
    [],
    /^warning php-setting: .*pool.*: php_admin_flag\[log_errors\] = on$/,
  ],
  [`php_admin_value open_basedir /srv\n${POOL}`, [], /^warning php-setting: Write "PhpFpm auto"/],
  [
    POOL + section("IfModule mod_php7.c", "php_admin_value disable_functions exec"),
    [],
    /^warning php-setting/,
  ],
  [
    vhost("*:80", "ServerName a.test", POOL) +
      vhost("*:80", "ServerName b.test", "php_admin_value open_basedir /srv"),
    [],
    /^note no-effect/,
  ],
  ["AddType application/x-httpd-php .php", [], /^warning runs-code: .*PhpFpm auto/],
  [
    `AddType application/x-httpd-php .php .html\n${POOL}`,
    [],
    /^note php-extension: .*security.limit_extensions = .php .html$/,
  ],
  [
    "RewriteEngine On\nRewriteRule ^/a - [H=application/x-httpd-php]",
    [],
    /^warning rewrite-refuses: .*PhpFpm/,
  ],
  [POOL + section("Files tool", `SetHandler ${PHP_TYPE}`), [], /^note php-extension: .* = .php \/tool$/],
  [POOL + section("Files *.inc", `ForceType ${PHP_TYPE}`), [], /^note php-extension: .* = .php .inc$/],
  [
    POOL + section("FilesMatch \\.ph(ar|p|tml)$", `SetHandler ${PHP_TYPE}`),
    [],
    /^note php-extension: .* = .php .phtml$/,
  ],
  ["SetEnv REQUEST_BODY_FILE /a", [], /^warning php-setting/],
  ["XSendFile On", [], /^note no-effect/],
  ["CGIPassAuth maybe", [], /^warning skipped-line/],
  ["PhpFpm localhost", [], /^error syntax: Write auto, or else HOST:PORT or unix:PATH/],
  ["PhpFpm fcgi://localhost:9000", [], /^error syntax: Write auto, or else HOST:PORT or unix:PATH/],
  ["", ["blog/post.php"], /^warning php-without-pool: .*PhpFpm auto/],
  [POOL, ["index.php"], /^warning index-skips-php: Write "DirectoryIndex index.php index.html"$/],
  [`${POOL}DirectoryIndex index.html index.php`, ["a/index.php", "a/index.html"], /^warning index-skips-php/],
  ["WSGIAuthUserScript auth.py", [], /^error syntax: .*AuthUserFile/],
  ["PassengerEnabled on", [], /^error syntax: .*ProxyPass/],
  [
    "LoadModule alias_module x\nScriptAlias /cgi-bin/ cgi/",
    [],
    /^warning runs-code: Add LoadModule cgi_module/,
  ],
  [
    "LoadModule mime_module x\nAddOutputFilter INCLUDES .shtml",
    [],
    /^warning runs-code: Add LoadModule include_module/,
  ],
])("%j with %j is reported", async (lines, names, finding) => {
  expect(await findings(lines, names)).toEqual([expect.stringMatching(finding)]);
});

test.each([
  [`${POOL}DirectoryIndex index.php index.html\nphp_flag engine on`, ["index.php", "index.html"]],
  [`AddType application/x-httpd-php .php\n${POOL}`, ["a.php", "assets/index.php"]],
  [section("FilesMatch \\.php$", "SetHandler proxy:fcgi://127.0.0.1:9000"), ["a.php"]],
  [section("FilesMatch \\.php$", "Require all denied"), ["a.php"]],
  ["PhpFpm Off", ["a.php"]],
  ["PhpFpm [::1]:9000\nAddType text/plain .php", ["a.php"]],
])("%j with %j is sound", async (lines, names) => {
  expect(await findings(lines, names)).toEqual([]);
});

test.each([
  "SetEnv PHP_VALUE a=1",
  "SetEnvIf Host . PHP_ADMIN_VALUE=a=1",
  "ProxyFCGISetEnvIf true PHP_VALUE a=1",
  "RewriteEngine On\nRewriteRule ^ - [E=PHP_VALUE:a=1]",
])("%j in a vhost is a warning only if another site shares the pool", async (line) => {
  const beside = async (...lines) =>
    (await findings(POOL + vhost("*:80", "ServerName a.test", line) + vhost("*:81", ...lines))).filter(
      (each) => each.includes("php-setting"),
    );
  expect(await beside("ServerName b.test")).toHaveLength(1);
  expect(await beside("ServerName b.test", "SetHandler proxy:fcgi://127.0.0.1:9000")).toHaveLength(1);
  expect(await beside("ServerName b.test", "PhpFpm 127.0.0.1:9001")).toEqual([]);
  expect(await beside("ServerName a.test")).toEqual([]);
});

test("XSendFile On is a warning beside a pool", async () => {
  expect(await findings(`XSendFile On\n${POOL}`)).toContainEqual(
    expect.stringMatching(/^warning not-honoured/),
  );
});

test("<IfModule> finds mod_php from the PhpFpm line on", async () => {
  const block = (name) => section(`IfModule ${name}`, "Unknown");
  expect(await findings(block("mod_php.c") + POOL + block("!php5_module"))).toEqual([]);
  for (const rules of ["manual", "2.4"])
    expect(await findings(block("mod_php8.c"), [], { php: "/a.sock", rules })).toEqual([
      expect.stringMatching(/^error/),
    ]);
});

test("PHP-FPM is found in PATH: the version that LoadModule names, or else the newest", () => {
  const root = makeRoot({ "php-fpm7.4": "", "php-fpm8.1": "", "php-fpm9.9": "", "php-fpm8.2.conf": "" });
  for (const name of ["php-fpm7.4", "php-fpm8.1", "php-fpm8.2.conf"]) chmodSync(`${root}/${name}`, 0o755);
  const found = [undefined, "7.4", "7", "4"].map((version) => basename(findPhpFpm(root, version)));
  expect(found).toEqual(["php-fpm8.1", "php-fpm7.4", "php-fpm7.4", "php-fpm8.1"]);
});

const LOAD_PHP = "LoadModule php_module modules/libphp.so\n";

test.skipIf(!HAS_PHP_FPM).each([
  ["PhpFpm auto\nphp_admin_value open_basedir /srv\nAddType application/x-httpd-php .html", []],
  [`${LOAD_PHP}php_value precision 3\nPHPIniDir /etc`, []],
  [`${LOAD_PHP}PhpFpm Off\nphp_value precision 3`, [/^note no-effect/]],
  ["PhpFpm auto\nphp_value upload_tmp_dir /srv", [/^warning php-setting: Write php_admin_value/]],
  ["PhpFpm auto\nphp_value user_agent a b", [/^warning php-setting: Put quotes/]],
  ["PhpFpm auto\nSetEnv PHP_VALUE a=1", [/^warning php-setting: Write php_value/]],
])("with PHP-FPM installed, %j gives %j", async (lines, wanted) => {
  expect(await findings(lines, ["a.php"])).toEqual(wanted.map((each) => expect.stringMatching(each)));
});

test("explain shows the script, the pool and the variables, and asks no pool", async () => {
  const pool = await fakePool();
  const cwd = makeRoot({ "conf/httpd.conf": "ServerName a.test\nSetEnv App_Env live", "htdocs/a.php": "" });
  const args = ["explain", "http://a.test/a.php/b%0A?c", "--via", "127.0.0.1:80", "--php", pool.address];
  const text = (await vhostd(args, { cwd })).stdout.replace(/ +/g, " ");
  for (const line of [
    `\npool ${pool.address}`,
    "\nscript htdocs/a.php\n",
    " App_Env=live\n",
    " SCRIPT_NAME=/a.php\n",
  ])
    expect(text).toContain(line);
  const [backend] = JSON.parse((await vhostd([...args, "--json"], { cwd })).stdout).proxy.backends;
  expect(backend).toMatchObject({
    script: `${cwd}/htdocs/a.php`,
    variables: { PATH_INFO: "/b\n", QUERY_STRING: "c" },
  });
  expect(pool.sockets).toEqual([]);
});

test.skipIf(!HAS_PHP_FPM)("explain shows each setting in force, with its line", async () => {
  const lines = "ServerName a.test\nphp_value precision 3\nphp_value precision 4";
  const cwd = makeRoot({ "conf/httpd.conf": lines, "htdocs/a.php": "" });
  const { stdout } = await vhostd(
    ["explain", "http://a.test/a.php", "--via", "127.0.0.1:80", "--php", "auto"],
    { cwd },
  );
  expect(stdout.match(/precision.*/g)).toEqual(["precision=4 (conf/httpd.conf:3)"]);
});

test("serve --php runs the index, and obeys a .htaccess", async () => {
  const pool = await fakePool();
  const root = makeRoot({ "index.php": "", "inc/.htaccess": "Require all denied", "inc/a.php": "" });
  const { stdout } = await vhostd(
    ["serve", "--php", pool.address, "--spa", "--print", "--port", `${await freePort()}`],
    { cwd: root },
  );
  const { port } = await start(
    makeRoot({ "conf/httpd.conf": stdout.replace(/^Listen .*/m, "Listen ${PORT}") }),
  );
  const client = await RawClient.open(port);
  const statuses = [];
  for (const path of ["/", "/users/7", "/inc/a.php"]) statuses.push((await client.get(path)).status);
  expect([statuses, pool.requests.map(({ variables }) => variables.SCRIPT_NAME)]).toEqual([
    [200, 200, 403],
    ["/index.php", "/index.php"],
  ]);
});
