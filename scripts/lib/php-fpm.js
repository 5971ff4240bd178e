// Debian's PHP-FPM, with a pool on a free port and another on a socket.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, startServer } from "./process.js";

const name = existsSync("/usr/sbin") && readdirSync("/usr/sbin").find((each) => each.startsWith("php-fpm"));
export const PHP_FPM = name ? join("/usr/sbin", name) : undefined;

/** Its files go in `folder`. It reads no `php.ini`, and so loads no extension. */
export function phpFpmCommand(folder, port, { children = 2, lines = [] } = {}) {
  const pool = (title, address) => [
    ...[`[${title}]`, `listen = ${address}`, "listen.mode = 0666", "user = nobody"],
    ...["pm = static", `pm.max_children = ${children}`, ...lines],
  ];
  const file = join(folder, "php-fpm.conf");
  const global = ["[global]", `error_log = ${folder}/php-fpm.log`, "daemonize = no"];
  writeFileSync(
    file,
    [...global, ...pool("unix", join(folder, "php.sock")), ...pool("tcp", `127.0.0.1:${port}`)].join("\n"),
  );
  return [PHP_FPM, "-n", "-y", file];
}

export async function startPhpFpm(folder, options) {
  const port = await freePort();
  return {
    ...(await startServer(phpFpmCommand(folder, port, options), port)),
    socket: join(folder, "php.sock"),
  };
}
