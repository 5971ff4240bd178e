// Random scopes of `php_value` and its kin: under `PhpFpm auto` on vhostd, and under `mod_php` on Apache.
import { asModPhp } from "./php.js";
import { configuration, section } from "./site.js";

/** Each setting, with the values that it is given. Some only an `admin` line may set. */
const VALUES = {
  memory_limit: ["64M", "256M", "-1"],
  precision: ["3", "10"],
  upload_max_filesize: ["8M", "64M"],
  include_path: [".:/opt", '".:/one two"', "none"],
  "date.timezone": ["Asia/Tokyo", "Europe/Paris"],
  error_reporting: ["E_ALL", "1"],
  user_agent: ['"a \\"b\\" $c; d"', "'e f'", "On", "a\\b", "NONE"],
  auto_prepend_file: ["@ROOT@/gate.php", "none"],
  open_basedir: ["@ROOT@", "@ROOT@:/etc", "none"],
  "mail.log": ["@ROOT@/mail.log", "/var/tmp/mail.log"],
  "session.name": ["one", "two"],
  upload_tmp_dir: ["/var/tmp"],
  sendmail_path: ["/bin/true"],
  no_such_setting: ["1"],
};
const FLAGS = ["short_open_tag", "ignore_user_abort", "allow_url_fopen", "session.use_strict_mode"];

const SCRIPT = `<?php
header_remove('X-Powered-By');
echo '[echo] ', $gate ?? 'no gate', ' confined=', (int) !@file_exists('/etc/passwd'), "\\n";
foreach (explode(' ', '${[...Object.keys(VALUES), ...FLAGS].join(" ")}') as $name) echo "$name=", ini_get($name), ' ';
foreach (['memory_limit' => '99M', 'precision' => 9, 'user_agent' => 'x'] as $name => $value) echo (int) (ini_set($name, $value) === false);`;

const FOLDERS = ["www", "www/docs", "www/docs/api", "www/app"];
// biome-ignore format: a list of names reads best as a paragraph.
const TARGETS = ["/", "/other.php", "/docs/", "/docs/other.php/a", "/docs/api/", "/docs/api/other.php", "/app/",
  "/app/other.php?debug", "/app/route", "/linked/index.php", "/wiki/other.php", "/wiki/api/", "/none", "/go/other.php"];

function setting(random, mayBeAdmin) {
  const prefix = mayBeAdmin && random.chance(0.4) ? "php_admin" : "php";
  if (random.chance(0.25))
    return `${prefix}_flag ${random.pick(...FLAGS)} ${random.pick("on", "Off", "1", "yes")}`;
  const name = random.pick(...Object.keys(VALUES));
  return `${prefix}_value ${name} ${random.pick(...VALUES[name])}`;
}

function scopes(random, mayBeAdmin, openings) {
  const settings = () => random.some(1, 4, () => setting(random, mayBeAdmin));
  return random.some(1, 5, () =>
    random.chance(0.4) ? settings() : section(random.pick(...openings), settings()),
  );
}

export function phpSettingsScenario(random) {
  const anywhere = [
    "Files other.php",
    "FilesMatch ^index",
    "If \"%{QUERY_STRING} == 'debug'\"",
    "IfModule mod_php.c",
  ];
  const openings = [
    ...anywhere,
    ...FOLDERS.map((folder) => `Directory @ROOT@/${folder}`),
    ...["DirectoryMatch /api", "Location /docs", "LocationMatch ^/(wiki|app)"],
  ];
  const main = [
    "PhpFpm auto",
    "PHPIniDir @ROOT@",
    "DirectoryIndex index.php",
    "Alias /wiki @ROOT@/www/docs",
    ...section("Directory @ROOT@", ["AllowOverride All"]),
    ...scopes(random, true, openings),
  ];
  const vhost = [
    ...scopes(random, true, openings),
    ...random.maybe(0.5, "ErrorDocument 404 /docs/other.php", "FallbackResource /app/index.php"),
    ...["RewriteEngine On", `RewriteRule ^/go/(.*) /docs/$1 ${random.pick("[PT]", "[L]")}`],
  ];
  const htaccess = (folder) => [`${folder}/.htaccess`, scopes(random, false, anywhere).join("\n")];
  return {
    text:
      configuration(main, vhost) + ["", ...section("VirtualHost *:@PORT@", ["ServerName b.test"])].join("\n"),
    files: {
      "php.ini": "display_errors = Off",
      "gate.php": "<?php $gate = 'gate';",
      ...Object.fromEntries(
        FOLDERS.flatMap((at) => ["index", "other"].map((name) => [`${at}/${name}.php`, SCRIPT])),
      ),
      ...Object.fromEntries(FOLDERS.filter(() => random.chance(0.5)).map(htaccess)),
    },
    requests: random.some(30, 30, () => ({
      method: "GET",
      target: random.pick(...TARGETS),
      from: "127.0.0.1",
      headers: [random.pick("Host: a.test", "Host: a.test", "Host: b.test")],
    })),
    asApache: asModPhp,
  };
}
