// Finds out whether a file could be opened for writing. Nothing is opened, since that would create a file or end a
// pipe.
import { accessSync, constants, existsSync, lstatSync, readlinkSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { describeError, errorCode } from "./errors.ts";
import { shortPath } from "./paths.ts";

const { W_OK, X_OK } = constants;

export interface WriteFault {
  readonly reason: string;
  /** Whether every user would meet the fault, root included. */
  readonly isCertain: boolean;
}

function check(path: string, isFolderMade: boolean): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return "it is a folder";
  if (stats) return void accessSync(path, W_OK);
  if (lstatSync(path, { throwIfNoEntry: false }))
    return check(resolve(dirname(path), readlinkSync(path)), false);
  let folder = dirname(path);
  if (isFolderMade) while (!existsSync(folder)) folder = dirname(folder);
  if (!existsSync(folder)) return `there is no folder ${shortPath(folder)}`;
  return void accessSync(`${folder}/`, W_OK | X_OK);
}

export function writeFault(path: string, isFolderMade: boolean): WriteFault | undefined {
  try {
    const reason = check(path, isFolderMade);
    return reason === undefined ? undefined : { reason, isCertain: true };
  } catch (error) {
    return { reason: describeError(error), isCertain: errorCode(error) !== "EACCES" };
  }
}
