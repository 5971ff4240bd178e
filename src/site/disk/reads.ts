// What the rules may read from the disk beside the requested file. The phases get these functions from `Inputs.disk`.
import { lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { GROUP_FILE, nameOfId, PASSWD_FILE, parseAccounts } from "../../base/accounts.ts";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB, openRegularFile, readAndClose } from "../../base/files.ts";
import { fileError, type Refusal } from "../refusal.ts";
import type { DiskEntry } from "./entry.ts";

/** A kind of file that is parsed once for each of its versions, such as a password file. */
export interface FileFormat<T> {
  /** The size of the largest file that is read. */
  readonly maxSize: number;
  /** How many bytes of such files are kept parsed. */
  readonly cacheSize: number;
  parse(bytes: Buffer): T;
}

const parsedFiles = new Map<FileFormat<unknown>, FileCache<unknown>>();
let folders: FileCache<Bytes[]> | undefined;

const HOMES: FileFormat<ReadonlyMap<Bytes, Bytes>> = {
  maxSize: 32 * MIB,
  cacheSize: 64 * MIB,
  parse: (bytes) => new Map(parseAccounts(bytes.toString("latin1")).map(({ name, home }) => [name, home])),
};

/** Returns what is at a path, or undefined if there is nothing or it cannot be reached. */
export function stat(path: Bytes, followsLinks = true): Stats | undefined {
  try {
    return (followsLinks ? statSync : lstatSync)(fsPath(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Returns the bytes of a file of at most 1 MiB. It throws if the file cannot be read. */
export function readText(path: Bytes): Bytes {
  return readAndClose(openRegularFile(fsPath(path)), MIB).toString("latin1");
}

/** Returns a parsed file, or undefined if there is none. It throws if the file cannot be read. */
export function readParsed<T>(format: FileFormat<T>, path: Bytes): T | undefined {
  const cache = obtain(parsedFiles, format, () => new FileCache(format.cacheSize)) as FileCache<T>;
  return cache.read(path, format.maxSize, format.parse);
}

/** Returns the sorted names in a folder. It throws if the folder cannot be read. */
export function namesIn({ real, stats }: DiskEntry): readonly Bytes[] {
  folders ??= new FileCache(16 * MIB, (names) => 64 * names.length);
  const known = folders.get(real, stats);
  const names = known ?? readdirSync(fsPath(real), "latin1").sort();
  if (!known && folders.admits(real, stats)) folders.set(real, stats, names);
  return names;
}

export function homeOf(user: Bytes): Bytes | Refusal | undefined {
  try {
    return readParsed(HOMES, PASSWD_FILE)?.get(user);
  } catch (error) {
    return fileError(error, PASSWD_FILE);
  }
}

export function userName(uid: number): Bytes | undefined {
  return nameOfId(PASSWD_FILE, uid);
}

export function groupName(gid: number): Bytes | undefined {
  return nameOfId(GROUP_FILE, gid);
}
