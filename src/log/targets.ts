import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { allServers, type Config, type LogTarget } from "../config/model/config.ts";

/** Returns every log that a configuration names, once each. */
export function logTargets(config: Config): LogTarget[] {
  const targets = new Map<string, LogTarget>();
  for (const { settings, accessLogs } of allServers(config)) {
    targets.set(settings.errorLog.name, settings.errorLog);
    for (const { target } of accessLogs) targets.set(target.name, target);
  }
  return [...targets.values()];
}

/**
 * Returns whether a file is in the server root's `logs/`, the one folder that is created for a log. Any other
 * missing folder is a mistake.
 */
export function isInLogsFolder(file: string, serverRoot: string): boolean {
  return dirname(file) === join(serverRoot, "logs");
}

export function makeLogsFolder(file: string, serverRoot: string): void {
  if (isInLogsFolder(file, serverRoot)) mkdirSync(dirname(file), { recursive: true });
}
