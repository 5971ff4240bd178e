import { type Stats, statSync } from "node:fs";
import { LRUCache } from "lru-cache";
import { type Bytes, fsPath } from "./bytes.ts";
import { clock } from "./clock.ts";
import { openRegularFile, readAndClose } from "./files.ts";

/** Roughly what an entry costs beside its file's bytes. */
const OVERHEAD = 600;

function costOf(key: string, { size }: Stats): number {
  return size + key.length + OVERHEAD;
}

/** File systems stamp changes with a coarse clock. This is how far off a stamp can be, in milliseconds. */
export function stampPrecision({ ctimeMs }: Stats): number {
  return ctimeMs % 1000 === 0 ? 2000 : 20;
}

/** A file that changed this lately could change again under the same stamp, so it is not kept yet. */
export function isSettled(stats: Stats): boolean {
  return Math.abs(Date.now() - stats.ctimeMs) > stampPrecision(stats);
}

interface Entry<T> {
  readonly ino: number;
  readonly dev: number;
  readonly size: number;
  readonly ctimeMs: number;
  readonly value: T;
  usedAt: number;
}

/** A full cache gives up only what has not been used for this long. A crawl would flush it, and hit nothing itself. */
const IDLE_MS = 5000;

/** What was made from files' contents, kept while they stay the same and bounded in size. */
export class FileCache<T> {
  private readonly entries: LRUCache<string, Entry<T>>;
  private readonly weigh: ((value: T) => number) | undefined;
  /** About what the last value weighed, which stands for the next until that is known. */
  private lastWeight = 0;
  /** No entry will have been idle for long enough before this time. */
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

  /** The change time decides, because a program can set the modification time back and not that. */
  get(key: string, { ino, dev, size, ctimeMs }: Stats): T | undefined {
    const entry = this.entries.get(key);
    if (entry?.ctimeMs !== ctimeMs || entry.ino !== ino || entry.dev !== dev || entry.size !== size)
      return undefined;
    entry.usedAt = clock.now;
    return entry.value;
  }

  /** Whether what is about to be read is worth keeping. Call it with the stats that the file has before that. */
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
    // The heaviest file is the one that it would cost most to read again, so it has to fit.
    const weight = Math.min(this.weigh?.(value) ?? 0, Math.floor(this.entries.maxSize / 2));
    this.lastWeight = Math.min(weight, this.entries.maxSize / 50);
    this.entries.set(
      key,
      { ino, dev, size, ctimeMs, value, usedAt: clock.now },
      { size: costOf(key, stats) + weight },
    );
  }

  /** Reads and parses a file unless it is as it was. Undefined if there is none; other faults throw. */
  read(path: Bytes, limit: number, parse: (bytes: Buffer) => T, variant = ""): T | undefined {
    const stats = statSync(fsPath(path), { throwIfNoEntry: false });
    if (!stats) return undefined;
    const known = this.get(variant + path, stats);
    if (known !== undefined) return known;
    // The old copy can go while the new one is made.
    this.entries.delete(variant + path);
    const file = openRegularFile(fsPath(path));
    const isKept = this.weigh ? this.admits(variant + path, file.stats) : isSettled(file.stats);
    const value = parse(readAndClose(file, limit));
    if (isKept) this.set(variant + path, file.stats, value);
    return value;
  }
}
