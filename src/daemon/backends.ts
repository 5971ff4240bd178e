import { formatAddress } from "../backend/backend.ts";
import { type Program, programId } from "../backend/programs/program.ts";
import type { ProgramPolicy } from "../backend/programs/programs.ts";
import { toText } from "../base/bytes.ts";
import { setFirst } from "../base/collections.ts";
import { remembered } from "../base/remembered.ts";
import { allServers, type Config, type Server } from "../config/model/config.ts";
import { parseOrigin, splitOrigin } from "../config/model/proxy.ts";
import { AUTO } from "../config/model/rules/php.ts";
import { routesOf } from "../inspect/words/backends.ts";
import { declaredApplications } from "../inspect/words/wsgi.ts";
import { uwsgiProgram } from "../site/handlers/wsgi/program.ts";
import { Refusal } from "../site/refusal.ts";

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

/** Maps the ID of each program that starts with the server to that program, and to the first server that it is for. */
const declaredPrograms = remembered((config: Config) => {
  const programs = new Map<string, { program: Program; server: Server }>();
  for (const { server, application } of declaredApplications(config)) {
    if (application instanceof Refusal) continue;
    const program = uwsgiProgram(application);
    setFirst(programs, programId(program), { program, server });
  }
  return programs;
});

/** Returns the server whose error log takes a program's output. */
export function serverOfProgram(config: Config, program: Program): Server {
  return declaredPrograms(config).get(programId(program))?.server ?? config.main;
}

export function programPolicyOf(config: Config): ProgramPolicy {
  const { user, group, phpFpm, main } = config;
  const daemons = [...(main.lookupDefaults.wsgi?.globals?.daemons.values() ?? [])];
  return {
    user: user?.name,
    group: group?.name,
    declared: [...declaredPrograms(config).values()].map(({ program }) => program),
    owners: daemons.map(({ options }) => options),
    maxOnDemand: phpFpm.maxPools,
  };
}
