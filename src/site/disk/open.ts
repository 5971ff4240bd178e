// Opens what a walk has found. To check a path and then open it is a race, so what was opened is checked.
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  statSync,
} from "node:fs";
import { readdir } from "node:fs/promises";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { errorCode } from "../../base/errors.ts";
import type { OpenFile } from "../../base/files.ts";
import { fileError, Refusal } from "../refusal.ts";
import { type DiskEntry, isSameFile, linkRefusal } from "./entry.ts";

const DESCRIPTORS = "/proc/self/fd";
const hasDescriptorPaths = existsSync(DESCRIPTORS);
/** The flag by which macOS refuses a link anywhere in the path. Node has no name for it. */
const O_NOFOLLOW_ANY = 0x2000_0000;
const NO_LINKS = process.platform === "darwin" ? O_NOFOLLOW_ANY : constants.O_NOFOLLOW;

/** Thrown when the file that was opened is not the one that the walk found. The phases then start again. */
export class Stale {}

/** Returns whether the open file is at that very path, with no link on the way. */
function isAt({ descriptor, stats }: OpenFile, real: Bytes): boolean {
  // Some file systems give a name in another case than it was asked for.
  const isReal = (path: Bytes): boolean => path.toLowerCase() === real.toLowerCase();
  if (!hasDescriptorPaths)
    return isReal(realpathSync.native(fsPath(real), "latin1")) && statSync(fsPath(real)).ino === stats.ino;
  const path = readlinkSync(`${DESCRIPTORS}/${descriptor}`, "latin1");
  return isReal(path) || (isReal(path.replace(/ \(deleted\)$/, "")) && fstatSync(descriptor).nlink === 0);
}

/** Opens an entry. It throws `Stale` if the entry has changed, unless this is the last try. `path` is for messages. */
export function openEntry(entry: DiskEntry, path: Bytes, isLastTry: boolean): OpenFile | Refusal {
  const { real, isGuarded } = entry;
  let descriptor: number | undefined;
  try {
    // Without `O_NONBLOCK`, a FIFO in the file's place would hang the process.
    descriptor = openSync(
      fsPath(real),
      constants.O_RDONLY | constants.O_NONBLOCK | (isGuarded ? NO_LINKS : 0),
    );
    const file = { descriptor, stats: fstatSync(descriptor) };
    const isSameKind = (file.stats.mode & constants.S_IFMT) === (entry.stats.mode & constants.S_IFMT);
    const isAllowed = isSameKind && (!isGuarded || isAt(file, real));
    if (isAllowed && (isLastTry || isSameFile(file.stats, entry.stats))) {
      descriptor = undefined;
      return file;
    }
  } catch (error) {
    if (isLastTry || !/^(ENOENT|ENOTDIR|ELOOP)$/.test(errorCode(error) ?? "")) return fileError(error, path);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (isLastTry) return linkRefusal(path);
  throw new Stale();
}

/** Returns the names in a folder. They are read through its descriptor where the system allows, to avoid the same race. */
export async function readFolder(
  entry: DiskEntry,
  path: Bytes,
  isLastTry: boolean,
): Promise<Bytes[] | Refusal> {
  const folder = openEntry(entry, path, isLastTry);
  if (folder instanceof Refusal) return folder;
  try {
    return await readdir(
      hasDescriptorPaths ? `${DESCRIPTORS}/${folder.descriptor}` : fsPath(entry.real),
      "latin1",
    );
  } catch (error) {
    return fileError(error, path);
  } finally {
    closeSync(folder.descriptor);
  }
}
