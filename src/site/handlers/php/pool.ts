// This file finds the pool that runs a script under `PhpFpm`, with PHP's settings for that script.
import type { Backend } from "../../../backend/backend.ts";
import { obtain } from "../../../base/collections.ts";
import { isConfinement, type Php, type PhpPool } from "../../../config/model/rules/php.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { phpFpmProgram } from "./own-pool.ts";

/** This holds the result for each set of rules, by time-out. */
const known = new WeakMap<Php, Map<number, Backend | Refusal>>();

/** Returns a refusal if the script must not run with the settings that the pool can give it. */
function checkSettings({ settings = new Map(), invalidSetting }: Php, pool: PhpPool): Refusal | undefined {
  if ("own" in pool)
    return (
      invalidSetting && new Refusal(500, invalidSetting.reason, [], { module: "php", at: invalidSetting.at })
    );
  for (const [name, setting] of settings) {
    if (!isConfinement(name, setting)) continue;
    const reason = `${name} confines this script, which only PhpFpm auto can do`;
    return new Refusal(403, reason, [], { module: "php", at: setting.at });
  }
  return undefined;
}

function describeBackend(php: Php, pool: PhpPool, timeoutMs: number): Backend {
  const address = "own" in pool ? { program: phpFpmProgram(pool.own, php.settings) } : pool.address;
  return { address, timeoutMs, connectTimeoutMs: timeoutMs, reusesConnections: false, retryMs: 0 };
}

export function backendOf({ rules, server }: InternalRequest, pool: PhpPool): Backend | Refusal {
  const php = rules.php as Php;
  const timeoutMs = rules.proxying?.timeoutMs || server.settings.timeout * 1000;
  const byTimeout = obtain(known, php, () => new Map<number, Backend | Refusal>());
  return obtain(
    byTimeout,
    timeoutMs,
    () => checkSettings(php, pool) ?? describeBackend(php, pool, timeoutMs),
  );
}
