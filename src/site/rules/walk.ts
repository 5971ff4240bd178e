// Apache's `directory_walk`: from `/` down to a file, gathering rules and checking symbolic links.
import { lstatSync, type Stats, statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import type { Server } from "../../config/model/config.ts";
import { mergeRules, Option, type Rules, type Section } from "../../config/model/rules.ts";
import { fileError, Refusal } from "../refusal.ts";
import type { AccessFiles } from "./htaccess.ts";
import { applySections, directoryCandidates, matchesDirectory } from "./sections.ts";

interface Folder {
  /** With a slash at its end. */
  readonly path: Bytes;
  /** From the plain and wildcard sections and the `.htaccess` files. Subfolders build on these. */
  readonly inherited: Rules;
  /** With the `<Directory ~>` sections over them. */
  readonly rules: Rules;
  /** The sections that have matched so far. Each applies once, at the first folder that fits it. */
  readonly matched: readonly Section[];
  readonly refusal: Refusal | undefined;
  readonly children: Map<Bytes, Folder>;
}

/** Where a walk ended. */
export interface Walked {
  /** As far as it got: to the file, or to the first name that is no folder. */
  readonly filename: Bytes;
  readonly rules: Rules;
  /** "missing" too when the path goes on past a file. */
  readonly found: Stats | "folder" | "missing" | Refusal;
  /** Whether a folder on the way restricts symbolic links, so that the result must not be relied on later. */
  readonly isGuarded: boolean;
}

const MAY_BE_MISSING = { throwIfNoEntry: false } as const;

function followsLinks({ rules }: Folder): boolean {
  return (rules.options & Option.followSymLinks) !== 0;
}

/** The disk as one server's rules see it. It remembers folders, so it is good only for a moment. */
export class Tree {
  private readonly server: Server;
  private readonly accessFiles: AccessFiles;
  private readonly root: Folder;

  constructor(server: Server, accessFiles: AccessFiles) {
    this.server = server;
    this.accessFiles = accessFiles;
    this.root = this.enter("/", server.lookupDefaults, []);
  }

  /** `filename` is absolute, and free of dot segments. */
  walk(filename: Bytes): Walked {
    let folder = this.root;
    let isGuarded = false;
    while (!folder.refusal && folder.path.length < filename.length) {
      const slash = filename.indexOf("/", folder.path.length);
      const path = slash < 0 ? filename : filename.slice(0, slash);
      const name = path.slice(folder.path.length);
      isGuarded ||= !followsLinks(folder);
      let child = folder.children.get(name);
      if (!child) {
        const found = inspect(path, folder);
        if (found !== "folder") {
          const goesOn = slash >= 0 && !(found instanceof Refusal);
          return { filename: path, rules: folder.rules, found: goesOn ? "missing" : found, isGuarded };
        }
        child = this.enter(`${path}/`, folder.inherited, folder.matched);
        // Where links are restricted, a folder could be swapped for one while it was remembered.
        if (followsLinks(folder)) folder.children.set(name, child);
      }
      folder = child;
    }
    return { filename, rules: folder.rules, found: folder.refusal ?? "folder", isGuarded };
  }

  private enter(path: Bytes, above: Rules, matchedAbove: readonly Section[]): Folder {
    const candidates = this.server.lists.directories.flatMap((sections) =>
      directoryCandidates(sections, path),
    );
    const matched = candidates.filter(
      (section) => matchedAbove.includes(section) || matchesDirectory(section, path),
    );
    const regexes = matched.filter(({ pattern }) => typeof pattern !== "string");
    const plain = matched.filter(
      (section) => typeof section.pattern === "string" && !matchedAbove.includes(section),
    );

    let inherited = applySections(above, plain);
    const { overrides } = applySections(inherited, regexes);
    const htaccess = overrides === 0 ? undefined : this.accessFiles.read(this.server, path, overrides);
    const refusal = htaccess instanceof Refusal ? htaccess : undefined;
    if (htaccess && !(htaccess instanceof Refusal)) inherited = mergeRules(inherited, htaccess);
    return {
      path,
      inherited,
      rules: applySections(inherited, regexes),
      matched,
      refusal,
      children: new Map(),
    };
  }
}

/** Looks at one name. A symbolic link is judged by the options of the folder that it stands in. */
function inspect(path: Bytes, folder: Folder): Walked["found"] {
  try {
    let stats = (followsLinks(folder) ? statSync : lstatSync)(fsPath(path), MAY_BE_MISSING);
    if (stats?.isSymbolicLink()) {
      const { uid } = stats;
      stats =
        folder.rules.options & Option.symLinksIfOwnerMatch
          ? statSync(fsPath(path), MAY_BE_MISSING)
          : undefined;
      if (stats?.uid !== uid)
        return new Refusal(403, `Options does not allow the symbolic link ${toText(path)}`);
    }
    return stats?.isDirectory() ? "folder" : (stats ?? "missing");
  } catch (error) {
    const refusal = fileError(error, path);
    return refusal.status === 404 ? "missing" : refusal;
  }
}
