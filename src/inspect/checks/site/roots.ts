// Reads what is on disk under the document roots. Each root is read once, however many servers share it.
import { type Dirent, readdirSync, statSync } from "node:fs";
import { type Bytes, fsPath } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import { joinPath } from "../../../base/paths.ts";
import { remembered } from "../../../base/remembered.ts";
import { allServers, type Config, type Server } from "../../../config/model/config.ts";

export function exists(path: Bytes): boolean {
  try {
    return statSync(fsPath(path), { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

/** Lists a folder. One that cannot be read counts as empty, since other checks report it. */
export function entriesOf(folder: Bytes): Dirent[] {
  try {
    return readdirSync(fsPath(folder), { encoding: "latin1", withFileTypes: true });
  } catch {
    return [];
  }
}

/** Returns whether the path is a file, or a folder with something in it. */
export function holdsFiles(path: Bytes): boolean {
  return entriesOf(path).length > 0 || !exists(`${path}/`);
}

export class Roots {
  readonly servers = new Map<Bytes, Server[]>();
  private readonly rootsByName = new Map<Bytes, Bytes[]>();
  private readonly namesByRoot = new Map<Bytes, Bytes[]>();

  constructor(config: Config) {
    for (const server of allServers(config)) {
      const { documentRoot, virtualRoot } = server.settings;
      if (!virtualRoot) obtain(this.servers, documentRoot, () => []).push(server);
    }
    for (const root of this.servers.keys()) {
      const names = entriesOf(root).map(({ name }) => name);
      this.namesByRoot.set(root, names);
      for (const name of names) obtain(this.rootsByName, name, () => []).push(root);
    }
  }

  /** Returns the names at the top of any root. */
  names(): Bytes[] {
    return [...this.rootsByName.keys()];
  }

  /** Returns the names at the top of one root. */
  namesIn(root: Bytes): readonly Bytes[] {
    return this.namesByRoot.get(root) ?? [];
  }

  /** Yields the roots that have something at a URL's path. */
  *holding(path: Bytes): Generator<Bytes> {
    for (const root of this.rootsByName.get(path.split("/")[1] ?? "") ?? [])
      if (exists(joinPath(root, path.replace(/\/$/, "")))) yield root;
  }
}

export const rootsOf = remembered((config: Config) => new Roots(config));
