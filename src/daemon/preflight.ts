// Finds what would make a start on this machine fail, apart from the configuration's own errors and its logs.
import { isKnown } from "../base/accounts.ts";
import { shortPath } from "../base/paths.ts";
import type { Position } from "../base/position.ts";
import { writeFault } from "../base/writable.ts";
import type { Config } from "../config/model/config.ts";
import type { Problem } from "../config/problem.ts";
import { isWildcardAddress } from "../config/settle/listens.ts";
import { canBindTo } from "../listener/bind.ts";
import { isInLogsFolder } from "../log/targets.ts";
import { isInRuntimeFolder } from "./pid-file.ts";
import { isRoot } from "./privileges.ts";

/** Makes a finding. It is only a warning if it depends on who starts the server. */
function obstacle(at: Position, isCertain: boolean, message: string, fix: string): Problem {
  return { code: "cannot-start", severity: isCertain ? "error" : "warning", at, message, fix };
}

function* pidFileObstacles({ pidFile: path, serverRoot, main }: Config): Generator<Problem> {
  const fault = path && writeFault(path, isInLogsFolder(path, serverRoot) || isInRuntimeFolder(path));
  if (!fault) return;
  const message = `The PidFile ${shortPath(path)} cannot be written: ${fault.reason}`;
  const fix = "Name a file in a folder that exists, and that the user who starts vhostd may write to";
  yield obstacle(main.lines.get("PidFile") ?? main.at, fault.isCertain, message, fix);
}

function* identityObstacles(config: Config): Generator<Problem> {
  for (const kind of ["user", "group"] as const) {
    const identity = config[kind];
    if (!identity || isKnown(kind, identity.name)) continue;
    const message = `There is no ${kind} ${identity.name}, so root cannot start the server`;
    yield obstacle(identity.at, isRoot(), message, `Add the ${kind}, or name one that exists`);
  }
}

/** Finds `Listen` addresses that this machine lacks. A port in use is no finding, since the running server may have it. */
async function addressObstacles({ listens }: Config): Promise<Problem[]> {
  const found: Problem[] = [];
  for (const { address, at } of new Map(listens.map((listen) => [listen.address, listen])).values()) {
    if (isWildcardAddress(address) || (await canBindTo(address))) continue;
    const fix = "Listen on one of its addresses, or write the port alone";
    found.push(obstacle(at, true, `This machine does not have the address ${address}`, fix));
  }
  return found;
}

/** Returns all the obstacles. With `isElsewhere` the configuration is another machine's, so its addresses are not tried. */
export async function startObstacles(config: Config, isElsewhere: boolean): Promise<Problem[]> {
  if (config.isLenient) return [];
  const addresses = isElsewhere ? [] : await addressObstacles(config);
  return [...pidFileObstacles(config), ...identityObstacles(config), ...addresses];
}
