// The buffers that files are read into on their way out. The last one returned is the next one lent,
// since it is still in the processor's cache.
const LARGE_SLICE = 256 * 1024;
const SMALL_SLICE = 32 * 1024;
/** Only so many downloads get a large buffer, so that a crowd of slow readers stays cheap. */
const MAX_LARGE = 64;

const spareBuffers: Buffer[] = [];
let largeInUse = 0;

export function borrowBuffer(): Buffer {
  if (largeInUse === MAX_LARGE) return Buffer.allocUnsafeSlow(SMALL_SLICE);
  largeInUse++;
  return spareBuffers.pop() ?? Buffer.allocUnsafeSlow(LARGE_SLICE);
}

export function returnBuffer(buffer: Buffer): void {
  if (buffer.length !== LARGE_SLICE) return;
  largeInUse--;
  spareBuffers.push(buffer);
}
