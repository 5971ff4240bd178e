// What conditions may ask of the disk.
import { lstatSync, type Stats, statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { describeError } from "../../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../../base/files.ts";
import { EvaluationError } from "../../expression/evaluate.ts";
import type { FileFunction, FileTest } from "../../expression/expression.ts";
import type { RoundState } from "./state.ts";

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

export function testOnDisk({ filename, entry }: RoundState, test: DiskTest, path: Bytes): boolean {
  // Nearly every test is of the file that the walk has just looked at.
  const stats =
    test === "l" ? statsOf(path, lstatSync) : (path === filename && entry?.stats) || statsOf(path);
  return stats !== undefined && TESTS[test](stats);
}

export function readFile(name: FileFunction, path: Bytes): Bytes {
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
