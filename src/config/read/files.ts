import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describeError } from "../../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../../base/files.ts";
import { hasWildcard, matchesWildcard } from "../../base/wildcard.ts";
import { DirectiveError } from "../problem.ts";

export const LARGEST_FILE = 64 * MIB;

/** Reads a file that the configuration names. */
export function readSource(file: string): Buffer {
  if (file === "/dev/null") return Buffer.alloc(0);
  try {
    return readAndClose(openRegularFile(file), LARGEST_FILE);
  } catch (error) {
    const fix = existsSync(`${file}/`)
      ? `For the files in a folder, write Include ${file}/*.conf`
      : undefined;
    throw new DirectiveError(`Cannot read ${file}: ${describeError(error)}`, fix);
  }
}

/** The files that an absolute wildcard names, sorted. As in a shell, a wildcard skips hidden names. */
export function expandWildcard(pattern: string): string[] {
  if (!hasWildcard(pattern)) return [pattern];
  let paths = ["/"];
  let hasBranched = false;
  for (const segment of pattern.split("/").slice(1)) {
    const isWild = hasWildcard(segment);
    paths = paths.flatMap((folder) => {
      const names = isWild ? matchingNames(folder, segment, hasBranched) : [segment];
      return names.map((name) => join(folder, name));
    });
    hasBranched ||= isWild;
  }
  return hasWildcard(pattern.slice(pattern.lastIndexOf("/")))
    ? paths
    : paths.filter((path) => existsSync(path));
}

/** A folder that is spelt out has to exist: a slip in its name must not drop its rules unseen. */
function matchingNames(folder: string, pattern: string, mayBeMissing: boolean): string[] {
  if (mayBeMissing && !existsSync(`${folder}/`)) return [];
  try {
    return readdirSync(folder)
      .filter((name) => matchesWildcard(pattern, name) && (name[0] !== "." || pattern[0] === "."))
      .sort();
  } catch (error) {
    throw new DirectiveError(`Cannot read the folder ${folder}: ${describeError(error)}`);
  }
}
