import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { FileCache } from "../../base/file-cache.ts";
import { allocateBriefly, MIB, readAndClose } from "../../base/files.ts";
import { type Content, contentOf, type Opened } from "../content.ts";
import { fileError, Refusal } from "../refusal.ts";
import { type DiskEntry, modifiedAt } from "./entry.ts";
import { OpenLargeFile } from "./large-file.ts";
import { openEntry } from "./open.ts";

/** A file of up to this size is held in memory, and its ETag comes from its bytes. */
const SMALL_FILE = MIB;

/**
 * Returns a file's cache key. Bytes read without a check for symbolic links must not serve a request that needs the
 * check.
 */
function keyOf({ real, isGuarded }: DiskEntry): string {
  return isGuarded ? ` ${real}` : real;
}

/** Opens the files that are to be sent, and keeps the bytes of the small ones. */
export class Contents {
  private readonly cache = new FileCache<Content>(56 * MIB);

  /** Returns the file's bytes if they are in memory, and the file has not changed since. */
  cached(entry: DiskEntry): Content | undefined {
    return this.cache.get(keyOf(entry), entry.stats);
  }

  /** Reads a small file, or opens a large one. The arguments and the `Stale` that it throws are those of `openEntry`. */
  open(entry: DiskEntry, path: Bytes, isLastTry: boolean): Opened | Refusal {
    const file = openEntry(entry, path, isLastTry);
    if (file instanceof Refusal) return file;
    if (file.stats.size > SMALL_FILE) return new OpenLargeFile(file, entry.real);
    try {
      const isKept = this.cache.admits(keyOf(entry), file.stats);
      const bytes = readAndClose(file, SMALL_FILE, isKept ? undefined : allocateBriefly);
      const content = contentOf(bytes, modifiedAt(file.stats));
      if (isKept) this.cache.set(keyOf(entry), file.stats, content);
      // Reading takes time. With a stopped clock, one cache window would hold every file of a long turn of the event loop.
      clock.tick();
      return content;
    } catch (error) {
      return fileError(error, path);
    }
  }
}
