import { type Stats, statSync } from "node:fs";
import { LRUCache } from "lru-cache";
import { type Bytes, fsPath } from "./bytes.ts";
import { clock } from "./clock.ts";
import { openRegularFile, readAndClose } from "./files.ts";

/** An entry takes roughly this many bytes beside its file's contents. */
const OVERHEAD = 600;

function costOf(key: string, { size }: Stats): number {
  return size + key.length + OVERHEAD;
}

/** Returns how far off a file's timestamps can be, in milliseconds, since file systems use a coarse clock. */
export function stampPrecision({ ctimeMs }: Stats): number {
  return ctimeMs % 1000 === 0 ? 2000 : 20;
}

/**
 * Returns whether a file's last change is old enough to cache it. A newer file could change again under the same
 * timestamp.
 */
export function isSettled(stats: Stats): boolean {
  return Math.abs(Date.now() - stats.ctimeMs) > stampPrecision(stats);
}

interface CachedFile<T> {
  readonly ino: number;
  readonly dev: number;
  readonly size: number;
  readonly ctimeMs: number;
  readonly value: T;
  usedAt: number;
}

/**
 * A full cache evicts only entries that have been unused for this long. Otherwise a crawler would flush it, to no
 * gain.
 */
const IDLE_MS = 5000;

/**
 * A cache of values that are made from files' contents. It is bounded in size, and drops a value when its file
 * changes.
 */
export class FileCache<T> {
  private readonly entries: LRUCache<string, CachedFile<T>>;
  private readonly weigh: ((value: T) => number) | undefined;
  /** The weight of the last value that was stored, as an estimate for the next. */
  private lastWeight = 0;
  /** Until this time no entry can have been idle for `IDLE_MS`, so a full cache need not look for one. */
  private fullUntil = 0;

  /** `weigh` gives the memory that a value takes beyond its file's size. */
  constructor(maxSize: number, weigh?: (value: T) => number) {
    this.entries = new LRUCache({ maxSize });
    this.weigh = weigh;
  }

  get size(): number {
    return this.entries.calculatedSize;
  }

  clear(): void {
    this.entries.clear();
    this.fullUntil = 0;
  }

  /**
   * Returns the value if its file is unchanged. It goes by the change time, which unlike the modification time cannot
   * be set back.
   */
  get(key: string, { ino, dev, size, ctimeMs }: Stats): T | undefined {
    const entry = this.entries.get(key);
    if (entry?.ctimeMs !== ctimeMs || entry.ino !== ino || entry.dev !== dev || entry.size !== size)
      return undefined;
    entry.usedAt = clock.now;
    return entry.value;
  }

  /** Returns whether the cache would keep a file. Call it before reading the file, with the stats that it has then. */
  admits(key: string, stats: Stats): boolean {
    const { entries } = this;
    const hasRoom = entries.calculatedSize + costOf(key, stats) + this.lastWeight <= entries.maxSize;
    return (hasRoom || entries.has(key) || this.hasIdleEntry()) && isSettled(stats);
  }

  private hasIdleEntry(): boolean {
    if (clock.now < this.fullUntil) return false;
    const [oldest] = this.entries.rvalues();
    this.fullUntil = (oldest?.usedAt ?? 0) + IDLE_MS;
    return clock.now >= this.fullUntil;
  }

  set(key: string, stats: Stats, value: T): void {
    const { ino, dev, size, ctimeMs } = stats;
    // The weight is capped so that even the heaviest file fits, since that would cost most to read again.
    const weight = Math.min(this.weigh?.(value) ?? 0, Math.floor(this.entries.maxSize / 2));
    this.lastWeight = Math.min(weight, this.entries.maxSize / 50);
    this.entries.set(
      key,
      { ino, dev, size, ctimeMs, value, usedAt: clock.now },
      { size: costOf(key, stats) + weight },
    );
  }

  /**
   * Returns a file's cached value, or reads and parses the file. A missing file gives undefined, and other faults
   * throw.
   */
  read(path: Bytes, limit: number, parse: (bytes: Buffer) => T, variant = ""): T | undefined {
    const stats = statSync(fsPath(path), { throwIfNoEntry: false });
    if (!stats) return undefined;
    const known = this.get(variant + path, stats);
    if (known !== undefined) return known;
    // The old value is dropped first, so that its memory can be freed while the new one is made.
    this.entries.delete(variant + path);
    const file = openRegularFile(fsPath(path));
    const isKept = this.weigh ? this.admits(variant + path, file.stats) : isSettled(file.stats);
    const value = parse(readAndClose(file, limit));
    if (isKept) this.set(variant + path, file.stats, value);
    return value;
  }
}
