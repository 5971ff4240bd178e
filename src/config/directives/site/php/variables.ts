// This file checks the lines that set a variable which PHP-FPM itself obeys.
import type { ServerDraft } from "../../../model/draft.ts";
import {
  AUTO,
  BODY_FILE_VARIABLE,
  isPhpSettingsVariable,
  isReservedVariable,
  isScriptVariable,
} from "../../../model/rules/php.ts";
import { formatPosition } from "../../../problem.ts";
import { type Call, warn } from "../../directive.ts";
import { oncePoolsAreKnown } from "./pools.ts";

function poolsOf(server: ServerDraft, main: ServerDraft): string[] {
  return server.layer.php?.namedPools ?? main.layer.php?.namedPools ?? [];
}

/** Returns a pool that the line's site shares, and a vhost of another name that uses it too. */
function findSharedPool({ server, context, reader }: Call): [pool: string, other: ServerDraft] | undefined {
  const { main, vhosts } = reader.draft;
  // Every site inherits such a line, so none has it by accident.
  if (context === "main") return undefined;
  const site = server === main ? (vhosts[0] ?? main) : server;
  for (const pool of poolsOf(site, main).filter((each) => each !== AUTO)) {
    const other = vhosts.find((vhost) => vhost.name !== site.name && poolsOf(vhost, main).includes(pool));
    if (other) return [pool, other];
  }
  return undefined;
}

function warnOfSettings(name: string, call: Call): void {
  const pools = poolsOf(call.server, call.reader.draft.main);
  if (pools.length > 0 && pools.every((pool) => pool === AUTO))
    warn(call, "php-setting", `${name} is not sent under PhpFpm auto`, "Write php_value or php_admin_value");
  const shared = findSharedPool(call);
  if (!shared) return;
  const [pool, other] = shared;
  const site = other.name ?? `the vhost at ${formatPosition(other.at)}`;
  const message = `PHP-FPM keeps ${name} for later requests, so it also reaches ${site}, which shares the pool ${pool}`;
  warn(
    call,
    "php-setting",
    message,
    'Give this site a pool of its own, or write "PhpFpm auto" and php_value',
  );
}

/** Returns whether a line such as `SetEnv` may change the variable, and warns if that is refused or unsafe. */
export function mayAssign(name: string, call: Call): boolean {
  if (name.toUpperCase() === BODY_FILE_VARIABLE) {
    const message = `${name} is never sent to PHP-FPM, which would read that file in place of the request's body`;
    warn(call, "php-setting", message, "Remove the line");
  } else if (call.overrides !== undefined && isReservedVariable(name)) {
    return refuse(name, call);
  } else if (isPhpSettingsVariable(name)) {
    oncePoolsAreKnown(call, () => warnOfSettings(name, call));
  }
  return true;
}

/** Does the same for `ProxyFCGISetEnvIf`, which can also change the variables that vhostd itself sets. */
export function mayOverwrite(name: string, call: Call): boolean {
  return call.overrides !== undefined && isScriptVariable(name) ? refuse(name, call) : mayAssign(name, call);
}

function refuse(name: string, call: Call): false {
  const [reason, fix] = isPhpSettingsVariable(name)
    ? [
        "would keep it for other sites",
        "Write php_value under PhpFpm auto, or put the setting in a .user.ini",
      ]
    : ["chooses the script, its settings or its input by it", "Move the line to the server's configuration"];
  warn(call, "php-setting", `A .htaccess may not change ${name}, since PHP-FPM ${reason}`, fix);
  return false;
}
