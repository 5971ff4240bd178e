// The tests and functions by which a condition asks about a file, such as `-f` and `filesize`.
import type { Stats } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import { describeError } from "../../base/errors.ts";
import { EvaluationError } from "../../lang/expression/evaluate.ts";
import type { FileFunction, FileTest } from "../../lang/expression/expression.ts";
import type { VariableScope } from "./variables.ts";

type DiskTest = Exclude<FileTest, "F" | "U">;

const TESTS: Readonly<Record<DiskTest, (stats: Stats) => boolean>> = {
  d: (stats) => stats.isDirectory(),
  e: () => true,
  f: (stats) => stats.isFile(),
  s: (stats) => stats.isFile() && stats.size > 0,
  l: (stats) => stats.isSymbolicLink(),
  x: (stats) => (stats.mode & 0o111) !== 0,
};

export function testOnDisk(
  { filename, entry, missing, inputs }: VariableScope,
  test: DiskTest,
  path: Bytes,
): boolean {
  // Nearly every test is of the name that the walk has just looked at, which saves a system call.
  if (entry && path === filename && test !== "l") return TESTS[test](entry.stats);
  if (path === missing && test !== "l") return false;
  const stats = inputs.disk().stat(path, test !== "l");
  return stats !== undefined && TESTS[test](stats);
}

export function readFile({ inputs }: VariableScope, name: FileFunction, path: Bytes): Bytes {
  if (name === "filesize") {
    const stats = inputs.disk().stat(path);
    return `${stats?.isFile() ? stats.size : 0}`;
  }
  try {
    return inputs.disk().readText(path);
  } catch (error) {
    throw new EvaluationError(`cannot read ${toText(path)}: ${describeError(error)}`);
  }
}
