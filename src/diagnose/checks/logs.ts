// Logs that the server could not open. Nothing is opened here, since that would make a file or end a pipe.
import { accessSync, constants, existsSync, lstatSync, readlinkSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { describeError } from "../../base/errors.ts";
import { shortPath } from "../../base/paths.ts";
import { STANDARD_ERROR } from "../../config/model/config.ts";
import { isInLogsFolder, logTargets } from "../../log/targets.ts";
import type { Check } from "./finding.ts";

const { W_OK, X_OK } = constants;

function fileFault(path: string, serverRoot: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return "it is a folder";
  if (stats) return void accessSync(path, W_OK);
  if (lstatSync(path, { throwIfNoEntry: false }))
    return fileFault(resolve(dirname(path), readlinkSync(path)), serverRoot);
  let folder = dirname(path);
  if (isInLogsFolder(path, serverRoot)) while (!existsSync(folder)) folder = dirname(folder);
  if (!existsSync(folder)) return `there is no folder ${shortPath(folder)}`;
  return void accessSync(`${folder}/`, W_OK | X_OK);
}

/** Only a program that is named by a plain path can be judged without a shell. */
function commandFault(command: string, serverRoot: string): string | undefined {
  const program = /^\s*(?:exec\s+)?([\w.+-]*\/[\w./+-]+)(?:\s|$)/.exec(command)?.[1];
  return void (program && accessSync(resolve(serverRoot, program), X_OK));
}

function fault(name: string, serverRoot: string): string | undefined {
  try {
    if (name.startsWith("|")) return commandFault(name.slice(1), serverRoot);
    return name.startsWith("/") && name !== STANDARD_ERROR ? fileFault(name, serverRoot) : undefined;
  } catch (error) {
    return describeError(error);
  }
}

export const logUnwritable: Check = {
  code: "log-unwritable",
  severity: "warning",
  *find({ config }) {
    for (const { name, at = config.main.at } of logTargets(config)) {
      const reason = fault(name, config.serverRoot);
      if (!reason) continue;
      yield name.startsWith("|")
        ? {
            at,
            message: `The log's command ${name.slice(1)} cannot be run: ${reason}`,
            fix: "Install the program, or correct its path",
          }
        : {
            at,
            message: `The log ${shortPath(name)} cannot be opened: ${reason}`,
            fix: "Name a file in a folder that exists, and that the user who starts vhostd may write to",
          };
    }
  },
};
