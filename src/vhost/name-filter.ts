import { nameHash } from "./name-hash.ts";

const BITS_PER_NAME = 16;

/**
 * A Bloom filter with one hash, which rules out most absent names. Unlike a map of thousands of names, it fits the
 * processor's cache.
 */
export class NameFilter {
  private readonly bits: Int32Array;
  private readonly shift: number;

  constructor(names: readonly string[]) {
    this.shift = Math.clz32(Math.max(names.length * BITS_PER_NAME, 32));
    this.bits = new Int32Array(2 ** (32 - this.shift) / 32);
    for (const name of names) {
      const place = this.placeOf(name);
      this.bits[place >>> 5] = (this.bits[place >>> 5] as number) | (1 << (place & 31));
    }
  }

  mayHave(name: string): boolean {
    const place = this.placeOf(name);
    return ((this.bits[place >>> 5] as number) & (1 << (place & 31))) !== 0;
  }

  private placeOf(name: string): number {
    return nameHash(name) >>> this.shift;
  }
}
