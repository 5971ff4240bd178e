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
import { type Entry, isSameFile, lookAt } from "./entry.ts";
import { AccessFiles, type Warn } from "./htaccess.ts";
import { readFolder, Stale } from "./open.ts";
import { Tree, type Walked } from "./walk.ts";

/** A file that changes between every two looks is then taken as it is. */
const MAX_WALKS = 4;
const MAX_PLACES = 100_000;

/**
 * Every server's view of the disk. Folders' rules are remembered until `forget`, but a file is never found
 * under rules older than itself: a name that is newer than the views makes them be built again.
 */
export class Disk {
  readonly contents = new Contents();
  private readonly dialect: Dialect;
  private readonly accessFiles: AccessFiles;
  /** For each set of lookup defaults, the first server that has them. Others like it share its tree. */
  private readonly models = new Map<Rules, Server>();
  private trees = new Map<Server, Tree>();
  private treesBorn = 0;
  /** New names that were seen before the trees were begun, by real path. */
  private seen = new Map<Bytes, Stats>();
  /** By inode: a mark of the file's version and of the folder that it was found in. It saves a system call. */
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
  open(entry: Entry, path: Bytes, isLastTry: boolean): Opened | Refusal {
    try {
      return this.contents.open(entry, path, isLastTry);
    } catch (error) {
      return this.rethrow(error);
    }
  }

  list(folder: Entry, path: Bytes, isLastTry: boolean): Promise<Bytes[] | Refusal> {
    return readFolder(folder, path, isLastTry).catch((error) => this.rethrow(error));
  }

  /** A stale entry shows that the remembered folders are out of date, so the next attempt has to walk afresh. */
  private rethrow(error: unknown): never {
    if (error instanceof Stale) this.forget();
    throw error;
  }

  /** See `AccessFiles.epoch`. */
  get rulesEpoch(): number {
    return this.accessFiles.epoch;
  }

  forget(): void {
    this.trees = new Map();
    this.seen = new Map();
  }

  private treeOf(server: Server): Tree {
    const model = obtain(this.models, server.lookupDefaults, () => server);
    const owner = walksAlike(server, model) ? model : server;
    if (this.trees.size === 0) this.treesBorn = Date.now();
    return obtain(
      this.trees,
      owner,
      () => new Tree(owner, this.dialect, this.accessFiles, (entry, folder) => this.noteEntry(entry, folder)),
    );
  }

  private noteEntry({ real, stats }: Entry, folder: Entry): void {
    if (stats.ctimeMs > this.treesBorn - stampPrecision(stats) && !isSameFile(this.seen.get(real), stats)) {
      this.seen.set(real, stats);
      this.isOutdated = true;
    } else if (!this.isIn(stats, folder)) {
      this.isOutdated = true;
    }
  }

  /** A move changes a file's change time, so one that was found in the folder before is there still. */
  private isIn({ ino, ctimeMs }: Stats, folder: Entry): boolean {
    const place = ctimeMs + folder.stats.ino;
    if (this.places.get(ino) === place) return true;
    if (isReplaced(folder)) return false;
    if (this.places.size === MAX_PLACES) this.places.clear();
    this.places.set(ino, place);
    return true;
  }
}

/** A folder that is moved into place brings files that look old. */
function isReplaced({ real, stats }: Entry): boolean {
  try {
    return lookAt(real)?.ino !== stats.ino;
  } catch {
    return true;
  }
}

/** What a vhost inherits is shared, not copied, so the same settings are the same objects. */
function walksAlike(one: Server, other: Server): boolean {
  return (
    one.lists.directories === other.lists.directories &&
    one.settings.accessFileNames === other.settings.accessFileNames
  );
}
