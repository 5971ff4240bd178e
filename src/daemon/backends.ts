import { formatAddress } from "../backend/backend.ts";
import type { ProgramPolicy } from "../backend/programs/programs.ts";
import { toText } from "../base/bytes.ts";
import { remembered } from "../base/remembered.ts";
import { allServers, type Config, type Server } from "../config/model/config.ts";
import { parseOrigin, splitOrigin } from "../config/model/proxy.ts";
import { AUTO } from "../config/model/rules/php.ts";
import { routesOf } from "../inspect/words/backends.ts";

/** Returns the address that a URL names. A balancer has none, nor has a URL whose host a request fills in. */
function addressOf(url: string, socket: string | undefined): string[] {
  if (socket) return [formatAddress({ path: socket })];
  const origin = parseOrigin(splitOrigin(url)[0]);
  return origin && origin.scheme !== "balancer" && !/[-.]$/.test(origin.host) ? [formatAddress(origin)] : [];
}

function addressesOf(server: Server): string[] {
  const workers = server.lists.proxy?.workers ?? [];
  return [
    ...routesOf(server).flatMap(({ fixed, to }) =>
      addressOf(toText(fixed), /^unix:([^|]+)\|/.exec(`${to}`)?.[1]),
    ),
    ...workers.flatMap(({ name, parameters }) => addressOf(name, parameters.socket)),
    ...(server.lookupDefaults.php?.namedPools ?? []).filter((pool) => pool !== AUTO),
  ];
}

/** Returns the back ends that the status lists. Those that only requests name are left out, or clients could add metrics. */
export const configuredBackends = remembered((config: Config) => [
  ...new Set(allServers(config).flatMap(addressesOf)),
]);

export function programPolicyOf({ user, group, phpFpm }: Config): ProgramPolicy {
  return { user: user?.name, group: group?.name, declared: [], maxOnDemand: phpFpm.maxPools };
}
