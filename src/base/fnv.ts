// The 32-bit FNV-1a hash, one byte at a time, so that it serves both strings and buffers.

export const FNV_START = 0x811c9dc5 | 0;

export function fnvStep(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}
