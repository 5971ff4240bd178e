const BITS_PER_NAME = 16;

/** Tells most absent names at once. It fits the processor's cache, which a map of thousands of names does not. */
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

  /** FNV-1a, mixed once more so that the last characters reach the high bits. */
  private placeOf(name: string): number {
    let hash = 0x811c9dc5 | 0;
    for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
    return Math.imul(hash, 0x9e3779b1) >>> this.shift;
  }
}
