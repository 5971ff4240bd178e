import { type Stats, statSync } from "node:fs";
import { LRUCache } from "lru-cache";
import { type Bytes, fsPath } from "./bytes.ts";
import { openRegularFile, readAndClose } from "./files.ts";

/** Roughly what an entry costs beside its file's bytes. */
const OVERHEAD = 600;

/** File systems stamp changes with a coarse clock. This is how far off a stamp can be, in milliseconds. */
export function stampPrecision({ ctimeMs }: Stats): number {
  return ctimeMs % 1000 === 0 ? 2000 : 20;
}

/** A file that changed this lately could change again under the same stamp, so it is not kept yet. */
function isSettled(stats: Stats): boolean {
  return Math.abs(Date.now() - stats.ctimeMs) > stampPrecision(stats);
}

interface Entry<T> {
  readonly ino: number;
  readonly dev: number;
  readonly size: number;
  readonly ctimeMs: number;
  readonly value: T;
}

/** A full cache takes one newcomer in so many. Otherwise a crawl would flush it, and hit nothing itself. */
const ADMISSION = 16;

/** What was made from files' contents, kept while they stay the same and bounded in size. */
export class FileCache<T> {
  private readonly entries: LRUCache<string, Entry<T>>;
  private newcomers = 0;

  constructor(maxSize: number) {
    this.entries = new LRUCache({ maxSize });
  }

  /** The change time decides, because a program can set the modification time back and not that. */
  get(key: string, { ino, dev, size, ctimeMs }: Stats): T | undefined {
    const entry = this.entries.get(key);
    return entry?.ctimeMs === ctimeMs && entry.ino === ino && entry.dev === dev && entry.size === size
      ? entry.value
      : undefined;
  }

  /** Call it with the stats that the file had before it was read. */
  set(key: string, stats: Stats, value: T): T {
    const { ino, dev, size, ctimeMs } = stats;
    const { entries } = this;
    const cost = size + key.length + OVERHEAD;
    const isWelcome =
      entries.calculatedSize + cost <= entries.maxSize ||
      entries.has(key) ||
      ++this.newcomers % ADMISSION === 0;
    if (isWelcome && isSettled(stats)) entries.set(key, { ino, dev, size, ctimeMs, value }, { size: cost });
    return value;
  }

  /** Reads and parses a file unless it is as it was. Undefined if there is none; other faults throw. */
  read(path: Bytes, limit: number, parse: (bytes: Buffer) => T, variant = ""): T | undefined {
    const stats = statSync(fsPath(path), { throwIfNoEntry: false });
    if (!stats) return undefined;
    const known = this.get(variant + path, stats);
    if (known !== undefined) return known;
    const file = openRegularFile(fsPath(path));
    return this.set(variant + path, file.stats, parse(readAndClose(file, limit)));
  }
}
