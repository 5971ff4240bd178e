// Debian's PHP-FPM, with a pool on a free port and another on a socket.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, startServer } from "./process.js";

const name = existsSync("/usr/sbin") && readdirSync("/usr/sbin").find((each) => each.startsWith("php-fpm"));
export const PHP_FPM = name ? join("/usr/sbin", name) : undefined;

/** Its files go in `folder`. It reads no `php.ini` and loads no extension, unless `hasExtensions`. */
export async function startPhpFpm(
  folder,
  { children = 2, lines = [], hasExtensions = false, wrapper = [] } = {},
) {
  const port = await freePort();
  const socket = join(folder, "php.sock");
  const pool = (title, address) => [
    ...[`[${title}]`, `listen = ${address}`, "listen.mode = 0666", "user = nobody"],
    ...["pm = static", `pm.max_children = ${children}`, ...lines],
  ];
  const file = join(folder, "php-fpm.conf");
  const global = ["[global]", `error_log = ${folder}/php-fpm.log`, "daemonize = no"];
  writeFileSync(file, [...global, ...pool("unix", socket), ...pool("tcp", `127.0.0.1:${port}`)].join("\n"));
  const server = await startServer([...wrapper, PHP_FPM, ...(hasExtensions ? [] : ["-n"]), "-y", file], port);
  return { ...server, socket };
}
