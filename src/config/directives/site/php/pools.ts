// Which pools a configuration names, and the lines whose meaning depends on that.
import { existsSync, readdirSync } from "node:fs";
import { type BackendAddress, formatAddress } from "../../../../backend/backend.ts";
import { type Bytes, toText } from "../../../../base/bytes.ts";
import { append, type Draft } from "../../../model/draft.ts";
import { parseOrigin, splitOrigin, splitSocket } from "../../../model/proxy.ts";
import type { Php } from "../../../model/rules/php.ts";
import type { Layer } from "../../../model/rules/rules.ts";
import { DirectiveError, type Problems, quote } from "../../../problem.ts";
import { hostName, portNumber, splitPort } from "../../arguments/hosts.ts";
import { type Call, rootedPath } from "../../directive.ts";

/** Where Debian and Red Hat keep the sockets. */
const SOCKET_FOLDERS = ["/run/php", "/run/php-fpm"];

export function phpOf(layer: Layer): Php {
  layer.php ??= {};
  return layer.php;
}

export function poolAddress(word: string, call: Call): BackendAddress {
  const path = /^unix:(.+)$/is.exec(word)?.[1] ?? (word.startsWith("/") ? word : undefined);
  const [host, port] = path === undefined ? splitPort(word) : [];
  if (path !== undefined && !path.includes("|")) return { path: rootedPath(path, call) };
  if (host && port !== undefined && !word.includes("/"))
    return {
      host: hostName(host)
        .toLowerCase()
        .replace(/^\[|\]$/g, ""),
      port: portNumber(port),
    };
  throw new DirectiveError(
    `${quote(word)} is not the address of a pool`,
    "Write HOST:PORT or unix:PATH, as the pool's own listen line has it",
  );
}

/** Lets the server's `.htaccess` files choose it too. */
export function namePool(address: BackendAddress, { server, overrides }: Call): void {
  if (overrides === undefined) append(phpOf(server.layer), "namedPools", [formatAddress(address)]);
}

/** Likewise for a back end's URL, if it is one for FastCGI. */
export function namePoolInUrl(written: Bytes, call: Call): void {
  const [socket, url] = splitSocket(written);
  if (!/^fcgi:/i.test(url)) return;
  const address = socket === undefined ? parseOrigin(splitOrigin(url)[0]) : { path: toText(socket) };
  if (address) namePool(address, call);
}

/** `PhpFpm` may stand further down, so a line that needs to know of it is settled when all have been read. */
export function oncePoolsAreKnown(call: Call, settle: (hasPhpFpm: boolean) => void): void {
  const { draft } = call.reader;
  if (call.overrides === undefined) draft.phpLines.push({ server: call.server, settle });
  else settle(draft.globals.definitions.hasPhpFpm);
}

export function settlePhpLines({ phpLines, main, globals }: Draft, problems: Problems): void {
  for (const { server, settle } of phpLines) {
    const inherits = main.hasPhpFpm && server.layer.php?.pool !== false;
    if (server === main) settle(globals.definitions.hasPhpFpm);
    else problems.inVhost(server.at, () => settle(server.hasPhpFpm || inherits));
  }
}

function socketsIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith(".sock"))
      .map((name) => `${folder}/${name}`)
      .filter((path) => existsSync(path));
  } catch {
    return [];
  }
}

/** The fix for a site with no pool. Debian's `php-fpm.sock` outlasts an upgrade, and sorts first. */
export function adviceToAddPool(folders: readonly string[] = SOCKET_FOLDERS): string {
  const [socket] = folders.flatMap((folder) => socketsIn(folder).sort());
  return socket
    ? `Add the line ${quote(`PhpFpm unix:${socket}`)}`
    : 'Install and start php-fpm, and name its socket, as in "PhpFpm unix:/run/php/php-fpm.sock"';
}
