import type { Stats } from "node:fs";
import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { stampPrecision } from "../../base/file-cache.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { type Dialect, dialectOf } from "../../config/model/dialect.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { Opened } from "../content.ts";
import type { Refusal } from "../refusal.ts";
import { Contents } from "./contents.ts";
import { type DiskEntry, isSameFile, lookAt } from "./entry.ts";
import { AccessFiles, type Warn } from "./htaccess.ts";
import { readFolder, Stale } from "./open.ts";
import { FolderTree, type Walked } from "./walk.ts";

/** A file that has changed during this many walks in a row is taken as it is found. */
const MAX_WALKS = 4;
const MAX_PLACES = 100_000;

/**
 * The disk as all the servers see it. Folders and their rules are remembered until `forget`, with one exception: a file
 * that is newer than what is remembered starts the walk afresh, so that it is never served under rules older than itself.
 */
export class Disk {
  readonly contents = new Contents();
  private readonly dialect: Dialect;
  private readonly accessFiles: AccessFiles;
  /** The first server that has each set of lookup defaults. Servers with the same sections share its tree. */
  private readonly models = new Map<Rules, Server>();
  private trees = new Map<Server, FolderTree>();
  private treesBorn = 0;
  /** The new files that have already caused a fresh walk, by real path, so that each causes only one. */
  private seen = new Map<Bytes, Stats>();
  /** For each inode, a number that stands for the file's version and the folder that it was in. It saves a system call. */
  private readonly places = new Map<number, number>();
  private isOutdated = false;

  constructor(config: Config, warn: Warn) {
    this.dialect = dialectOf(config);
    this.accessFiles = new AccessFiles(config, warn);
    this.models.set(config.main.lookupDefaults, config.main);
  }

  walk(server: Server, filename: Bytes): Walked {
    for (let walks = 1; ; walks++) {
      this.isOutdated = false;
      const walked = this.treeOf(server).walk(filename);
      if (this.isOutdated) this.trees = new Map();
      if (!this.isOutdated || walks === MAX_WALKS) return walked;
    }
  }

  /** Opens a file as `Contents.open` does. */
  open(entry: DiskEntry, path: Bytes, isLastTry: boolean): Opened | Refusal {
    try {
      return this.contents.open(entry, path, isLastTry);
    } catch (error) {
      return this.rethrow(error);
    }
  }

  list(folder: DiskEntry, path: Bytes, isLastTry: boolean): Promise<Bytes[] | Refusal> {
    return readFolder(folder, path, isLastTry).catch((error) => this.rethrow(error));
  }

  /**
   * Throws an error again. If it is `Stale`, the remembered folders are dropped first, so that the next attempt
   * walks afresh.
   */
  private rethrow(error: unknown): never {
    if (error instanceof Stale) this.forget();
    throw error;
  }

  /** A number that changes when the rules of `.htaccess` files should no longer be held. */
  get rulesEpoch(): number {
    return this.accessFiles.epoch;
  }

  forget(): void {
    this.trees = new Map();
    this.seen = new Map();
  }

  private treeOf(server: Server): FolderTree {
    const model = obtain(this.models, server.lookupDefaults, () => server);
    const owner = walksAlike(server, model) ? model : server;
    if (this.trees.size === 0) this.treesBorn = Date.now();
    return obtain(
      this.trees,
      owner,
      () =>
        new FolderTree(owner, this.dialect, this.accessFiles, (entry, folder) =>
          this.noteEntry(entry, folder),
        ),
    );
  }

  private noteEntry({ real, stats }: DiskEntry, folder: DiskEntry): void {
    if (stats.ctimeMs > this.treesBorn - stampPrecision(stats) && !isSameFile(this.seen.get(real), stats)) {
      this.seen.set(real, stats);
      this.isOutdated = true;
    } else if (!this.isIn(stats, folder)) {
      this.isOutdated = true;
    }
  }

  /** Returns whether a file is in the remembered folder, and not in one that has replaced it. A move alters the change time. */
  private isIn({ ino, ctimeMs }: Stats, folder: DiskEntry): boolean {
    const place = ctimeMs + folder.stats.ino;
    if (this.places.get(ino) === place) return true;
    if (isReplaced(folder)) return false;
    if (this.places.size === MAX_PLACES) this.places.clear();
    this.places.set(ino, place);
    return true;
  }
}

/** Returns whether another folder has been moved into this one's place. Its files would look old, though its rules are new. */
function isReplaced({ real, stats }: DiskEntry): boolean {
  try {
    return lookAt(real)?.ino !== stats.ino;
  } catch {
    return true;
  }
}

/** Returns whether two servers find the same rules on disk. What a vhost inherits is shared, so identity is enough. */
function walksAlike(one: Server, other: Server): boolean {
  return (
    one.lists.directories === other.lists.directories &&
    one.settings.accessFileNames === other.settings.accessFileNames
  );
}
