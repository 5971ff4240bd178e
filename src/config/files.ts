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

/** Undefined only if the path is surely not there. Behind a closed folder there may be rules, so that is an error. */
function inspect(path: string, stat: (path: string) => Stats = statSync): Stats | undefined {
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

/** What an `Include` line comes to. */
export interface Included {
  /** In the order in which they are read. */
  readonly files: readonly string[];
  /** The files beside them that the wildcard did not fit. */
  readonly passedBy: readonly string[];
  /** The links to nothing that `IncludeOptional` leaves out. */
  readonly dangling: readonly string[];
}

/** The files that an absolute path or wildcard names. As in a shell, a wildcard skips hidden names. */
export function findIncluded(pattern: string, isOptional: boolean, { hasGlobSections }: Dialect): Included {
  const [isWild, fits] = hasGlobSections ? [hasGlob, matchesGlob] : [hasWildcard, matchesWildcard];
  const passedBy: string[] = [];
  let paths = ["/"];
  // A folder that is spelt out has to exist: a slip in its name must not drop its rules unseen.
  let mayBeMissing = isOptional;
  const segments = pattern.split("/").slice(1);
  for (const [index, segment] of segments.entries()) {
    if (!isWild(segment)) {
      paths = paths.map((folder) => join(folder, segment));
      continue;
    }
    const folders = mayBeMissing ? paths.filter((path) => inspect(path)?.isDirectory()) : paths;
    paths = [];
    for (const folder of folders) {
      for (const name of listFolder(folder)) {
        if (name.startsWith(".") && !segment.startsWith(".")) continue;
        if (fits(segment, name)) paths.push(join(folder, name));
        else if (index === segments.length - 1) passedBy.push(join(folder, name));
      }
    }
    mayBeMissing = true;
  }
  const found = paths.filter((path) => !mayBeMissing || inspect(path, lstatSync));
  const files = found.flatMap((path) => filesAt(path, []));
  const dangling = isOptional ? files.filter((file) => !inspect(file)) : [];
  return { files: files.filter((file) => !dangling.includes(file)), passedBy, dangling };
}

/** A folder stands for every file in it and below it. */
function filesAt(path: string, above: readonly string[]): string[] {
  if (!inspect(path)?.isDirectory()) return [path];
  const identity = realpathSync.native(path);
  if (above.includes(identity))
    throw new DirectiveError(
      `${path} leads back to a folder above it`,
      "Include a wildcard, such as FOLDER/*.conf",
    );
  return listFolder(path).flatMap((name) => filesAt(join(path, name), [...above, identity]));
}
