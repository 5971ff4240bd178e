// This file describes the PHP-FPM that `PhpFpm auto` runs. PHP-FPM cannot change its settings for one request alone,
// so each distinct set of them gets a pool, with a master process, of its own.
import { createHash } from "node:crypto";
import { FOLDER, type Program, SOCKET } from "../../../backend/programs/program.ts";
import type { OwnPhpFpm, PhpSetting } from "../../../config/model/rules/php.ts";

const IDLE_MS = 600_000;
/** A pool with settings from a `.htaccess` stops after this long idle. It is short because there may be many such pools. */
const HTACCESS_IDLE_MS = 60_000;

/**
 * A pool's own `php_value` lines are trusted: they could load an extension, or lift `open_basedir`. So the settings
 * from `.htaccess` files go in this file, which PHP reads in place of `.user.ini`, with the checks that `mod_php` made.
 */
const USER_INI = "htaccess.ini";
/** PHP looks for `USER_INI` relative to the script's folder, so this prefix climbs from any folder to the root. */
const UP_TO_ROOT = "../".repeat(128);

function quoted(value: string): string {
  return `"${value.replace(/["$\\]/g, "\\$&")}"`;
}

function poolFile({ maxChildren }: OwnPhpFpm, settings: readonly string[]): string {
  return `[global]
error_log = /dev/null
log_level = warning
log_limit = 8192
; After the signal to stop, a script has this long to end.
process_control_timeout = 300

[vhostd]
listen = "${SOCKET}"
listen.mode = 0666
pm = ondemand
pm.max_children = ${maxChildren}
pm.process_idle_timeout = 10
pm.max_requests = 10000
clear_env = no
catch_workers_output = yes
decorate_workers_output = no
; vhostd has chosen the script, so its name may end in anything, and PHP must not choose another.
security.limit_extensions =
php_admin_value[cgi.fix_pathinfo] = 1
${settings.join("\n")}
`;
}

/** Returns the PHP-FPM that has these settings, and no others. */
export function phpFpmProgram(
  own: OwnPhpFpm,
  settings: ReadonlyMap<string, PhpSetting> = new Map(),
): Program {
  const poolLines: string[] = [];
  const userLines: string[] = [];
  for (const [name, { value, level }] of settings) {
    if (level === "htaccess") userLines.push(`${name} = ${quoted(value)}\n`);
    else poolLines.push(`php${level === "admin" ? "_admin" : ""}_value[${name}] = ${quoted(value)}`);
  }
  // Sorting lets more scopes share a pool. A `.htaccess` keeps its order, since `open_basedir` limits its later lines.
  poolLines.sort();
  const hash = createHash("sha256")
    .update([...poolLines, ...userLines].join())
    .digest("hex");
  // Of two lines for one setting, PHP-FPM obeys the first.
  if (userLines.length > 0)
    poolLines.unshift(`php_admin_value[user_ini.filename] = "${UP_TO_ROOT}${FOLDER}/${USER_INI}"`);
  const iniOption = own.iniPath ? ["--php-ini", own.iniPath] : [];
  return {
    name: settings.size === 0 ? "php-fpm" : `php-fpm-${hash.slice(0, 8)}`,
    command: [
      own.file,
      "--nodaemonize",
      "--force-stderr",
      "--fpm-config",
      `${FOLDER}/php-fpm.conf`,
      ...iniOption,
    ],
    files: { "php-fpm.conf": poolFile(own, poolLines), [USER_INI]: userLines.join("") },
    // PHP's own messages also come with the request, and are logged with its vhost.
    unloggedOutput: "^(PHP message: |Stack trace:$|#\\d+ |  thrown in )",
    forksOnConnect: true,
    stopSignal: "QUIT",
    idleMs: userLines.length > 0 ? HTACCESS_IDLE_MS : IDLE_MS,
    watchedFiles: [own.file, ...own.iniFiles],
  };
}
