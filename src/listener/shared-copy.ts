// Concurrent downloads of one large file share a copy in memory. Node has no `sendfile`, so each would otherwise read
// the file again.
import { obtain } from "../base/collections.ts";
import { MIB } from "../base/files.ts";

/** A file is copied once it has this many downloads. Fewer would not repay the allocation. */
const MIN_DOWNLOADS = 4;
/** The most memory that a process's copies may take together. */
export const MAX_SHARED = 32 * MIB;

const copies = new Map<string, SharedCopy>();
let bytesFree = MAX_SHARED;

/** Reads from a file into the buffer, and returns the part that was filled. */
export type Read = (buffer: Buffer, position: number) => Buffer;

/** A copy of one version of a file, filled as far as its fastest download has come. It lasts until the last download ends. */
export class SharedCopy {
  private readonly version: string;
  private readonly size: number;
  private downloads = 0;
  private bytes: Buffer | undefined = undefined;
  private filled = 0;

  private constructor(version: string, size: number) {
    this.version = version;
    this.size = size;
  }

  /** Counts one more download of the file. Each call needs a `leave`. */
  static join(version: string, size: number): SharedCopy {
    const copy = obtain(copies, version, () => new SharedCopy(version, size));
    if (++copy.downloads >= MIN_DOWNLOADS && !copy.bytes && size <= bytesFree) {
      copy.bytes = Buffer.allocUnsafeSlow(size);
      bytesFree -= size;
    }
    return copy;
  }

  leave(): void {
    if (--this.downloads > 0) return;
    copies.delete(this.version);
    if (this.bytes) bytesFree += this.size;
  }

  /** Returns up to `length` bytes, or undefined if no copy has been made or the download is ahead of it. */
  slice(position: number, length: number, read: Read): Buffer | undefined {
    const { bytes } = this;
    if (!bytes || position > this.filled) return undefined;
    const end = position + length;
    if (end > this.filled) this.filled += read(bytes.subarray(this.filled, end), this.filled).length;
    return bytes.subarray(position, Math.min(end, this.filled));
  }
}
