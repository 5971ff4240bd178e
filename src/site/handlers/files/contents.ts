import { hash } from "node:crypto";
import { closeSync, fstatSync, type Stats } from "node:fs";
import type { Bytes } from "../../../base/bytes.ts";
import { clock } from "../../../base/clock.ts";
import { FileCache, isSettled } from "../../../base/file-cache.ts";
import { allocateBriefly, MIB, type OpenFile, readAndClose } from "../../../base/files.ts";
import { type Entry, lookAt } from "../../disk/entry.ts";
import { openEntry } from "../../disk/open.ts";
import type { Content, LargeFile, Opened } from "../../disk/opened.ts";
import { fileError, Refusal } from "../../refusal.ts";
import type { Shared } from "../../request/internal-request.ts";

/** Up to this size a file is held in memory, and its ETag comes from its bytes. */
const SMALL_FILE = MIB;

export function digest(data: Buffer | string): string {
  return hash("sha256", data, "base64url").slice(0, 22);
}

export function sizeOf(file: Opened): number {
  return "bytes" in file ? file.bytes.length : file.size;
}

/** For a file whose bytes will not be sent. */
export function release(file: Opened): void {
  if ("descriptor" in file) closeSync(file.descriptor);
}

/** A time in the future is no validator, so the time of the last real change stands in for it. */
function modifiedAt({ mtimeMs, ctimeMs }: Stats): number {
  const now = Date.now();
  return Math.floor((mtimeMs <= now ? mtimeMs : Math.min(ctimeMs, now)) / 1000);
}

/** The change time moves with every write, even one that puts the size and modification time back. */
function largeFile({ descriptor, stats }: OpenFile, real: Bytes): LargeFile {
  const { dev, ino, size, mtimeMs, ctimeMs, nlink, mode } = stats;
  const isIntact = (): boolean => {
    try {
      const now = fstatSync(descriptor);
      if (now.size !== size || now.mtimeMs !== mtimeMs) return false;
      // It moves too when the file is renamed, replaced, linked or given another mode, which leave its bytes alone.
      return now.ctimeMs === ctimeMs || now.nlink !== nlink || now.mode !== mode || lookAt(real)?.ino !== ino;
    } catch {
      return false;
    }
  };
  return {
    descriptor,
    size,
    version: isSettled(stats) ? `${dev} ${ino} ${size} ${ctimeMs}` : undefined,
    tag: digest(`${ino} ${size} ${mtimeMs} ${ctimeMs}`),
    modified: modifiedAt(stats),
    isIntact,
  };
}

/** Files' bytes. Head and body both come from one open descriptor, so a rename cannot tear them apart. */
export class Contents {
  private readonly cache = new FileCache<Content>(56 * MIB);

  /** `path` is for messages. Throws `Stale`. */
  open(entry: Entry, path: Bytes, { isLastTry, inputs }: Shared): Opened | Refusal {
    // What was read without a check for links is not for those who need one.
    const key = entry.isGuarded ? ` ${entry.real}` : entry.real;
    const known = this.cache.get(key, entry.stats);
    if (known) return known;
    // It may have changed too lately to be told from its next version, and may never be asked for again.
    inputs.fleeting();
    const file = openEntry(entry, path, isLastTry);
    if (file instanceof Refusal) return file;
    if (file.stats.size > SMALL_FILE) return largeFile(file, entry.real);
    try {
      const isKept = this.cache.admits(key, file.stats);
      const bytes = readAndClose(file, SMALL_FILE, isKept ? undefined : allocateBriefly);
      const content = { bytes, tag: digest(bytes), modified: modifiedAt(file.stats) };
      if (isKept) this.cache.set(key, file.stats, content);
      // That took time, and the moment has to end when it should, or it would hold every file of a long turn.
      clock.tick();
      return content;
    } catch (error) {
      return fileError(error, path);
    }
  }
}
