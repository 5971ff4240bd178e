// This file finds the pool that runs a script under `PhpFpm`, with PHP's settings for that script.
import type { Backend } from "../../../backend/backend.ts";
import { obtain } from "../../../base/collections.ts";
import { isConfinement, type Php, type PhpPool } from "../../../config/model/rules/php.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { phpFpmProgram } from "./own-pool.ts";

/** This holds the result for each set of rules, by time-out. */
const known = new WeakMap<Php, Map<number, Backend | Refusal>>();

/** A kept connection holds one of PHP-FPM's processes, so it is closed after this long without a request. */
const KEPT_MS = 1000;

/** Returns a refusal if a setting confines the script, and `PhpFpm` names a pool that cannot be given that setting. */
export function refuseConfined({ pool, settings }: Php): Refusal | undefined {
  if (!pool || "own" in pool) return undefined;
  const [name, setting] = [...(settings ?? [])].find((entry) => isConfinement(...entry)) ?? [];
  const reason = `${name} confines this script, which only PhpFpm auto can do`;
  return setting && new Refusal(403, reason, [], { module: "php", at: setting.at });
}

function findBackend(php: Php, pool: PhpPool, timeoutMs: number): Backend | Refusal {
  const { settings, invalidSetting } = php;
  const common = { timeoutMs, connectTimeoutMs: timeoutMs, reusesConnections: false, retryMs: 0 };
  if ("address" in pool) return refuseConfined(php) ?? { ...common, address: pool.address };
  if (invalidSetting)
    return new Refusal(500, invalidSetting.reason, [], { module: "php", at: invalidSetting.at });
  // `fastcgi_finish_request` ends a response while its script works on. On a kept connection, the next request would
  // wait for that script, and be sent its later output.
  const canFinishEarly = !/\bfastcgi_finish_request\b/.test(settings?.get("disable_functions")?.value ?? "");
  return {
    ...common,
    address: { program: phpFpmProgram(pool.own, settings) },
    maxKeptConnections: canFinishEarly ? 0 : pool.own.maxKeptConnections,
    ttlMs: KEPT_MS,
  };
}

export function backendOf({ rules, server }: InternalRequest, pool: PhpPool): Backend | Refusal {
  const php = rules.php as Php;
  const timeoutMs = rules.proxying?.timeoutMs || server.settings.timeout * 1000;
  const byTimeout = obtain(known, php, () => new Map<number, Backend | Refusal>());
  return obtain(byTimeout, timeoutMs, () => findBackend(php, pool, timeoutMs));
}
