/** Seeded choices, so that a scenario can be made again from its number. */
export class Random {
  constructor(seed) {
    this.state = Math.imul(seed + 1, 0x9e3779b1);
  }

  /** From 0 up to 1, by an integer hash of a counter. */
  next() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }

  chance(share) {
    return this.next() < share;
  }

  pick(...items) {
    return items[Math.floor(this.next() * items.length)];
  }

  /** From `least` to `most` results of `make`, in one flat list. */
  some(least, most, make) {
    return Array.from({ length: least + Math.floor(this.next() * (most - least + 1)) }, make).flat();
  }

  maybe(share, ...items) {
    return this.chance(share) ? [this.pick(...items)] : [];
  }
}
