import type { Bytes } from "../../base/bytes.ts";
import { decodeToUtf8 } from "../../base/decode.ts";
import { FNV_START, fnvStep } from "../../base/fnv.ts";

const [LINE_FEED, RETURN, SPACE, HASH] = [10, 13, 32, 35];

function endsLine(byte = LINE_FEED): boolean {
  return byte === LINE_FEED || byte === RETURN;
}

function isBlank(byte = SPACE): boolean {
  return byte === SPACE || (byte >= 9 && byte <= RETURN);
}

/**
 * A `txt:` or `rnd:` map, whose lines have a key, a value and perhaps a comment. The first line for a key wins. It
 * keeps the file's bytes and an index into them, since a million pairs of strings would take ten times the memory.
 */
export class MapFile {
  private readonly bytes: Buffer;
  /** A hash table, at most half full, that holds each key's offset plus one. Zero marks an empty slot. */
  private readonly index: Uint32Array;

  constructor(file: Buffer) {
    this.bytes = decodeToUtf8(file);
    let count = 0;
    this.eachKey(() => count++);
    this.index = new Uint32Array(2 * count + 1);
    this.eachKey((start, end) => {
      const slot = this.slotOf(this.bytes, start, end);
      this.index[slot] ||= start + 1;
    });
  }

  get(key: Bytes): Bytes | undefined {
    const wanted = Buffer.from(key, "latin1");
    const found = this.index[this.slotOf(wanted, 0, wanted.length)];
    if (!found) return undefined;
    const start = this.wordStart(found - 1 + wanted.length);
    return this.bytes.toString("latin1", start, this.wordEnd(start));
  }

  /** Returns the slot that holds a key, or the empty slot where it belongs. */
  private slotOf(source: Buffer, start: number, end: number): number {
    const { bytes, index } = this;
    let hash = FNV_START;
    for (let at = start; at < end; at++) hash = fnvStep(hash, source[at] as number);
    for (let slot = (hash >>> 1) % index.length; ; slot = (slot + 1) % index.length) {
      let own = (index[slot] as number) - 1;
      if (own < 0) return slot;
      let at = start;
      for (; at < end && bytes[own] === source[at] && !isBlank(bytes[own]); at++) own++;
      if (at === end && isBlank(bytes[own])) return slot;
    }
  }

  private eachKey(visit: (start: number, end: number) => void): void {
    const { bytes } = this;
    for (let at = 0; at < bytes.length; at++) {
      const start = this.wordStart(at);
      const end = this.wordEnd(start);
      at = this.wordStart(end);
      if (bytes[start] !== HASH && !endsLine(bytes[at])) visit(start, end);
      while (!endsLine(bytes[at])) at++;
    }
  }

  /** Returns the offset of the next word, or of the line's end if there is none. */
  private wordStart(from: number): number {
    let at = from;
    while (isBlank(this.bytes[at]) && !endsLine(this.bytes[at])) at++;
    return at;
  }

  private wordEnd(from: number): number {
    let at = from;
    while (!isBlank(this.bytes[at])) at++;
    return at;
  }
}
