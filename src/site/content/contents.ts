import { hash } from "node:crypto";
import type { Stats } from "node:fs";
import { fsPath } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB, type OpenFile, openRegularFile, readAndClose } from "../../base/files.ts";
import type { Validators } from "../../http/conditionals.ts";
import type { Content, FileResource } from "../map/resource.ts";
import { fileError, type Refusal } from "../refusal.ts";

/** Up to this size a file is held in memory, and its ETag comes from its bytes. */
const SMALL_FILE = MIB;

/** A file that is too large to hold. Whoever takes it closes the descriptor. */
export interface LargeFile extends Validators {
  readonly descriptor: number;
  readonly size: number;
}

function tag(data: Buffer | string): string {
  return `"${hash("sha256", data, "base64url").slice(0, 22)}"`;
}

/** A time in the future is no validator, so the time of the last real change stands in for it. */
function modifiedAt({ mtimeMs, ctimeMs }: Pick<Stats, "mtimeMs" | "ctimeMs">): number {
  const now = Date.now();
  return Math.floor((mtimeMs <= now ? mtimeMs : Math.min(ctimeMs, now)) / 1000);
}

/** The change time moves with every write, even one that puts the size and modification time back. */
function largeFile({ descriptor, stats: { ino, size, mtimeMs, ctimeMs } }: OpenFile): LargeFile {
  return {
    descriptor,
    size,
    etag: tag(`${ino} ${size} ${mtimeMs} ${ctimeMs}`),
    modified: modifiedAt({ mtimeMs, ctimeMs }),
  };
}

/** Files' bytes. Head and body both come from one open descriptor, so a rename cannot tear them apart. */
export class Contents {
  private readonly cache = new FileCache<Content>(64 * MIB);

  open(resource: FileResource): Content | LargeFile | Refusal {
    const { filename, stats } = resource;
    resource.content ??= this.cache.get(filename, stats);
    if (resource.content) return resource.content;
    try {
      const file = openRegularFile(fsPath(filename));
      if (file.stats.size > SMALL_FILE) return largeFile(file);
      const bytes = readAndClose(file, SMALL_FILE);
      const modified = modifiedAt(file.stats);
      resource.content = this.cache.set(filename, file.stats, { bytes, etag: tag(bytes), modified });
      // That took time, and the moment has to end when it should, or it would hold every file of a long turn.
      clock.tick();
      return resource.content;
    } catch (error) {
      return fileError(error, filename);
    }
  }
}
