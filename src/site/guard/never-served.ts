import { realpathSync } from "node:fs";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { allServers, type Config } from "../../config/model/config.ts";

function realPath(path: Bytes): Bytes {
  try {
    return realpathSync.native(fsPath(path), "latin1");
  } catch {
    return path;
  }
}

/** What is never served, by whichever server or route it is reached. */
export class Forbidden {
  private readonly accessFileNames = new Set<Bytes>();
  private readonly scriptFolders = new Set<Bytes>();

  constructor(config: Config) {
    const servers = allServers(config);
    for (const names of new Set(servers.map(({ settings }) => settings.accessFileNames))) {
      for (const name of names) this.accessFileNames.add(name.toLowerCase());
    }
    for (const aliases of new Set(servers.map(({ lists }) => lists.aliases))) {
      for (const { folder, isScript } of aliases)
        if (isScript) this.scriptFolders.add(folder).add(realPath(folder));
    }
  }

  /** In any case, because some file systems ignore it. */
  isPrivate(path: Bytes, name: Bytes): boolean {
    return /\/\.ht/i.test(path) || /^\.ht/i.test(name) || this.accessFileNames.has(name.toLowerCase());
  }

  isInScriptFolder(filename: Bytes): boolean {
    if (this.scriptFolders.size === 0) return false;
    return [filename, realPath(filename)].some((path) => {
      for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
        if (this.scriptFolders.has(path.slice(0, end))) return true;
      }
      return false;
    });
  }
}
