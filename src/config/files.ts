import { lstatSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { describeError, errorCode } from "../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../base/files.ts";
import { hasGlob, matchesGlob } from "../base/glob.ts";
import { hasWildcard, matchesWildcard } from "../base/wildcard.ts";
import type { Dialect } from "./model/dialect.ts";
import { DirectiveError, Unsupported } from "./problem.ts";

export const MAX_FILE_SIZE = 64 * MIB;

/** Reads a file that the configuration names. */
export function readSource(file: string): Buffer {
  if (file === "/dev/null") return Buffer.alloc(0);
  try {
    return readAndClose(openRegularFile(file), MAX_FILE_SIZE);
  } catch (error) {
    throw new Unsupported(`Cannot read ${file}: ${describeError(error)}`);
  }
}

/**
 * Returns a path's status, or undefined if it surely does not exist. A closed folder is an error, since it may hide
 * rules.
 */
function statIfThere(path: string, stat: (path: string) => Stats = statSync): Stats | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes(errorCode(error) ?? "")) return undefined;
    throw new Unsupported(`Cannot read ${path}: ${describeError(error)}`);
  }
}

function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    throw new Unsupported(`Cannot read the folder ${folder}: ${describeError(error)}`);
  }
}

/** Describes the files that an `Include` line names. */
export interface Included {
  /** The files are read in this order. */
  readonly files: readonly string[];
  /** These files lie in the same folders, but the wildcard did not match them. */
  readonly unmatched: readonly string[];
  /** These are broken symbolic links, which `IncludeOptional` leaves out. */
  readonly dangling: readonly string[];
}

/** Finds the files that an absolute path or wildcard names. As in a shell, a wildcard skips hidden names. */
export function findIncluded(pattern: string, isOptional: boolean, { hasGlobSections }: Dialect): Included {
  const [isWild, fits] = hasGlobSections ? [hasGlob, matchesGlob] : [hasWildcard, matchesWildcard];
  const unmatched: string[] = [];
  let paths = ["/"];
  // A folder that is named without a wildcard must exist, so that a typo cannot silently drop its rules.
  let mayBeMissing = isOptional;
  const segments = pattern.split("/").slice(1);
  for (const [index, segment] of segments.entries()) {
    if (!isWild(segment)) {
      paths = paths.map((folder) => join(folder, segment));
      continue;
    }
    const folders = mayBeMissing ? paths.filter((path) => statIfThere(path)?.isDirectory()) : paths;
    paths = [];
    for (const folder of folders) {
      for (const name of listFolder(folder)) {
        if (name.startsWith(".") && !segment.startsWith(".")) continue;
        if (fits(segment, name)) paths.push(join(folder, name));
        else if (index === segments.length - 1) unmatched.push(join(folder, name));
      }
    }
    mayBeMissing = true;
  }
  const found = paths.filter((path) => !mayBeMissing || statIfThere(path, lstatSync));
  const files = found.flatMap((path) => filesAt(path, []));
  const dangling = isOptional ? files.filter((file) => !statIfThere(file)) : [];
  return { files: files.filter((file) => !dangling.includes(file)), unmatched, dangling };
}

/** Returns the file itself, or every file in a folder and below it. */
function filesAt(path: string, above: readonly string[]): string[] {
  if (!statIfThere(path)?.isDirectory()) return [path];
  const identity = realpathSync.native(path);
  if (above.includes(identity))
    throw new DirectiveError(
      `${path} leads back to a folder above it`,
      "Include a wildcard, such as FOLDER/*.conf",
    );
  return listFolder(path).flatMap((name) => filesAt(join(path, name), [...above, identity]));
}
