import { closeSync, constants, fstatSync, openSync, readFileSync, readSync, type Stats } from "node:fs";
import { Failure } from "./errors.ts";

export const MIB = 1024 * 1024;

export interface OpenFile {
  readonly descriptor: number;
  readonly stats: Stats;
}

/** Opens a regular file. Without `O_NONBLOCK`, a FIFO in its place would hang the process. */
export function openRegularFile(path: string | Buffer): OpenFile {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw new Failure("it is not a regular file");
    return { descriptor, stats };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

const SLAB = 64 * 1024;
let slab: Buffer = Buffer.alloc(0);

/**
 * Allocates memory for bytes that are soon dropped. A slice of a shared slab is far cheaper to make and free than a
 * buffer.
 */
export function allocateBriefly(size: number): Buffer {
  if (size > SLAB / 4) return Buffer.allocUnsafeSlow(size);
  if (size > slab.length) slab = Buffer.allocUnsafeSlow(SLAB);
  const slice = slab.subarray(0, size);
  slab = slab.subarray(size);
  return slice;
}

/**
 * Reads all of an open file, and closes it. By default the bytes get a buffer of their own, so that they keep no slab
 * alive.
 */
export function readAndClose(
  { descriptor, stats }: OpenFile,
  limit: number,
  allocate: (size: number) => Buffer = Buffer.allocUnsafeSlow,
): Buffer {
  try {
    if (stats.size > limit) throw new Failure(`it is larger than ${limit / MIB} MiB`);
    const bytes = allocate(stats.size);
    for (let filled = 0; filled < bytes.length; ) {
      const count = readSync(descriptor, bytes, filled, bytes.length - filled, filled);
      if (count === 0) return bytes.subarray(0, filled);
      filled += count;
    }
    return bytes;
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a small text file, and returns an empty string if it cannot. */
export function readOrNothing(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
