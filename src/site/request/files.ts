// What conditions may ask of the disk.
import { lstatSync, type Stats, statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { describeError } from "../../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../../base/files.ts";
import { EvaluationError } from "../../lang/expression/evaluate.ts";
import type { FileFunction, FileTest } from "../../lang/expression/expression.ts";
import type { Scope } from "./variables.ts";

type DiskTest = Exclude<FileTest, "F" | "U">;

const TESTS: Readonly<Record<DiskTest, (stats: Stats) => boolean>> = {
  d: (stats) => stats.isDirectory(),
  e: () => true,
  f: (stats) => stats.isFile(),
  s: (stats) => stats.isFile() && stats.size > 0,
  l: (stats) => stats.isSymbolicLink(),
  x: (stats) => (stats.mode & 0o111) !== 0,
};

function statsOf(path: Bytes, look = statSync): Stats | undefined {
  try {
    return look(fsPath(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function testOnDisk(
  { filename, entry, missing, inputs }: Scope,
  test: DiskTest,
  path: Bytes,
): boolean {
  // Nearly every test is of the file that the walk has just looked at.
  if (entry && path === filename && test !== "l") return TESTS[test](entry.stats);
  inputs.fleeting();
  if (path === missing && test !== "l") return false;
  const stats = statsOf(path, test === "l" ? lstatSync : statSync);
  return stats !== undefined && TESTS[test](stats);
}

export function readFile({ inputs }: Scope, name: FileFunction, path: Bytes): Bytes {
  inputs.fleeting();
  if (name === "filesize") {
    const stats = statsOf(path);
    return `${stats?.isFile() ? stats.size : 0}`;
  }
  try {
    return readAndClose(openRegularFile(fsPath(path)), MIB).toString("latin1");
  } catch (error) {
    throw new EvaluationError(`cannot read ${toText(path)}: ${describeError(error)}`);
  }
}
