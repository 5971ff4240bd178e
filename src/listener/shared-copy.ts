// A crowd that downloads one large file reads it once. Node has no `sendfile`, and this spares each download a copy.
import { obtain } from "../base/collections.ts";
import { MIB } from "../base/files.ts";

/** Fewer downloads would not repay the fresh memory. */
const CROWD = 4;
/** For all of a process's copies together. */
export const MAX_SHARED = 32 * MIB;

const copies = new Map<string, SharedCopy>();
let room = MAX_SHARED;

/** Fills as much of the buffer as it can from the file, and gives that part. */
export type Read = (buffer: Buffer, position: number) => Buffer;

/** The start of one version of a file, as far as its downloads have come. It lasts until the last of them ends. */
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

  /** Each call needs a `leave`. */
  static join(version: string, size: number): SharedCopy {
    const copy = obtain(copies, version, () => new SharedCopy(version, size));
    if (++copy.downloads >= CROWD && !copy.bytes && size <= room) {
      copy.bytes = Buffer.allocUnsafeSlow(size);
      room -= size;
    }
    return copy;
  }

  leave(): void {
    if (--this.downloads > 0) return;
    copies.delete(this.version);
    if (this.bytes) room += this.size;
  }

  /** At most `length` bytes. Undefined for a download that has no crowd, or is ahead of it. */
  slice(position: number, length: number, read: Read): Buffer | undefined {
    const { bytes } = this;
    if (!bytes || position > this.filled) return undefined;
    const end = position + length;
    if (end > this.filled) this.filled += read(bytes.subarray(this.filled, end), this.filled).length;
    return bytes.subarray(position, Math.min(end, this.filled));
  }
}
