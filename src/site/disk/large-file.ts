import { closeSync, fstatSync, readSync } from "node:fs";
import { LRUCache } from "lru-cache";
import type { Bytes } from "../../base/bytes.ts";
import { isSettled } from "../../base/file-cache.ts";
import { MIB, type OpenFile } from "../../base/files.ts";
import { digest, isUtf8Text, type LargeFile } from "../content.ts";
import { lookAt, modifiedAt } from "./entry.ts";

const CHUNK = 64 * 1024;
/** A file's charset is judged by this many bytes from its start, because the event loop waits while they are read. */
const CHARSET_SAMPLE = 8 * MIB;

/** Whether each file is UTF-8, by its ETag. */
const charsets = new LRUCache<string, boolean>({ max: 1000 });

/** A file that is sent from its descriptor, so that a rename cannot part its head from its body. */
export class OpenLargeFile implements LargeFile {
  readonly descriptor: number;
  readonly size: number;
  readonly version: string | undefined;
  readonly tag: string;
  readonly modified: number;
  private readonly stats: OpenFile["stats"];
  private readonly real: Bytes;
  private isOpen = true;

  /** The change time is in the ETag because it moves with every write, even one that restores the size and the date. */
  constructor({ descriptor, stats }: OpenFile, real: Bytes) {
    const { dev, ino, size, mtimeMs, ctimeMs } = stats;
    this.descriptor = descriptor;
    this.size = size;
    this.version = isSettled(stats) ? `${dev} ${ino} ${size} ${ctimeMs}` : undefined;
    this.tag = digest(`${ino} ${size} ${mtimeMs} ${ctimeMs}`);
    this.modified = modifiedAt(stats);
    this.stats = stats;
    this.real = real;
  }

  get isUtf8(): boolean {
    const isUtf8 = charsets.get(this.tag) ?? isUtf8Text(this.sample());
    charsets.set(this.tag, isUtf8);
    return isUtf8;
  }

  readonly isIntact = (): boolean => {
    const { ino, size, mtimeMs, ctimeMs, nlink, mode } = this.stats;
    try {
      const now = fstatSync(this.descriptor);
      if (now.size !== size || now.mtimeMs !== mtimeMs) return false;
      // The change time also moves when a file is renamed, replaced, linked or given another mode, which keep its bytes.
      if (now.ctimeMs === ctimeMs || now.nlink !== nlink || now.mode !== mode) return true;
      return lookAt(this.real)?.ino !== ino;
    } catch {
      return false;
    }
  };

  async *chunks(): AsyncIterable<Buffer> {
    for (let position = 0; this.isOpen && position < this.size; ) {
      const chunk = this.read(position, CHUNK);
      position += chunk.length;
      if (chunk.length === 0 || (position === this.size && !this.isIntact()))
        throw new Error("The file changed while it was sent");
      yield chunk;
    }
  }

  close(): void {
    if (this.isOpen) closeSync(this.descriptor);
    this.isOpen = false;
  }

  private read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.min(length, this.size - position));
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, position));
  }

  /** Returns the start of the file. If there is more, the last character is left out, because it may be cut in two. */
  private sample(): Buffer {
    const bytes = this.read(0, CHARSET_SAMPLE);
    if (bytes.length === this.size) return bytes;
    const lastCharacter = bytes.findLastIndex((byte) => (byte & 0xc0) !== 0x80);
    return bytes.subarray(0, lastCharacter);
  }
}
