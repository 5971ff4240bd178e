import { constants, copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describeError, errorCode, Failure } from "../../base/errors.ts";
import { escapeControls, escapeShell } from "../../base/escape.ts";
import { packageRoot } from "../../base/package.ts";
import { print } from "../output.ts";

/** Copies a folder of the package, and returns the files that were there already. */
function copyMissing(folder: string, destination: string): string[] {
  mkdirSync(join(destination, folder), { recursive: true });
  return readdirSync(join(packageRoot, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = join(folder, entry.name);
    if (entry.isDirectory()) return copyMissing(name, destination);
    try {
      copyFileSync(join(packageRoot, name), join(destination, name), constants.COPYFILE_EXCL);
      return [];
    } catch (error) {
      if (errorCode(error) === "EEXIST") return [name];
      throw error;
    }
  });
}

export function init(folder: string): number {
  let kept: string[];
  try {
    kept = ["conf", "htdocs"].flatMap((part) => copyMissing(part, folder));
  } catch (error) {
    throw new Failure(`Cannot write the demo in ${folder}: ${describeError(error)}.`);
  }
  const lines = kept.map((name) => `Kept ${join(folder, name)}, which was there already.`);
  print(
    [...lines, `The demo is in ${folder}. Serve it with: vhostd -d ${escapeShell(folder)}`].map(
      escapeControls,
    ),
  );
  return 0;
}
