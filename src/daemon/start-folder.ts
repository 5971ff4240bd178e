// The folder that a server was started in may be deleted under it, as an old release is. No thread can
// start in such a folder, and no relative path can be resolved.
import { existsSync } from "node:fs";

let startFolder: string | undefined;

/** Changes to `/`. Call it once every path from the command line has been made absolute. */
export function leaveStartFolder(): void {
  try {
    startFolder = process.cwd();
  } catch {
    // The folder has been deleted already.
  }
  process.chdir("/");
}

/** Returns the folder for a new worker. It is where the first ones started, for the sake of relative paths in Node's options. */
export function workerFolder(): string | undefined {
  return startFolder !== undefined && existsSync(startFolder) ? startFolder : undefined;
}
