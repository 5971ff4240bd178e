// Finds logs that the server could not open.
import { accessSync, constants } from "node:fs";
import { resolve } from "node:path";
import { describeError } from "../../base/errors.ts";
import { shortPath } from "../../base/paths.ts";
import { writeFault } from "../../base/writable.ts";
import { STANDARD_ERROR } from "../../config/model/config.ts";
import { isInLogsFolder, logTargets } from "../../log/targets.ts";
import type { Check } from "./finding.ts";

/**
 * Returns why a log's command cannot be run. Only a program that is named by a plain path can be judged without a
 * shell.
 */
function commandFault(command: string, serverRoot: string): string | undefined {
  const program = /^\s*(?:exec\s+)?([\w.+-]*\/[\w./+-]+)(?:\s|$)/.exec(command)?.[1];
  try {
    return void (program && accessSync(resolve(serverRoot, program), constants.X_OK));
  } catch (error) {
    return describeError(error);
  }
}

/**
 * A log file that cannot be opened is an error, since the start would fail. A command is only a warning, since it is
 * retried.
 */
export const logUnwritable: Check = {
  code: "log-unwritable",
  severity: "warning",
  *find({ config }) {
    const { serverRoot } = config;
    for (const { name, at = config.main.at } of logTargets(config)) {
      const reason = name.startsWith("|") && commandFault(name.slice(1), serverRoot);
      if (reason) {
        const message = `The log's command ${name.slice(1)} cannot be run: ${reason}`;
        yield { at, message, fix: "Install the program, or correct its path" };
      }
      const isFile = name.startsWith("/") && name !== STANDARD_ERROR;
      const fault = isFile && writeFault(name, isInLogsFolder(name, serverRoot));
      if (!fault) continue;
      yield {
        at,
        severity: fault.isCertain ? "error" : "warning",
        message: `The log ${shortPath(name)} cannot be opened: ${fault.reason}`,
        fix: "Name a file in a folder that exists, and that the user who starts vhostd may write to",
      };
    }
  },
};
