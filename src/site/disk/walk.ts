// Apache's `directory_walk`: from `/` down to a file, gathering rules and checking symbolic links.
import type { Stats } from "node:fs";
import type { Bytes } from "../../base/bytes.ts";
import { joinPath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import type { Dialect } from "../../config/model/dialect.ts";
import { grantsAny, Option } from "../../config/model/rules/permissions.ts";
import type { Rules, Section } from "../../config/model/rules/rules.ts";
import { type Pattern, testPattern } from "../../lang/pattern/pattern.ts";
import { Refusal } from "../refusal.ts";
import { directoryCandidates, matchesDirectory, regexDirectories } from "../sections/matching.ts";
import { applyLayer, applySections } from "../sections/merge.ts";
import { type DiskEntry, inspect, type LinkPolicy, lookAt } from "./entry.ts";
import type { AccessFiles } from "./htaccess.ts";

/** How many symbolic links a path may go through, as in Linux. A link to its own folder would add its rules without end. */
const MAX_LINKS = 40;

interface Folder {
  /** The folder's path, with a slash at its end. */
  readonly path: Bytes;
  readonly entry: DiskEntry;
  /** The rules from plain and wildcard sections and from `.htaccess` files. Subfolders build on these. */
  readonly inherited: Rules;
  /** The rules in force here: `inherited`, with Apache 1.2's `<Directory ~>` sections merged over them. */
  readonly rules: Rules;
  /** The sections that have matched so far. Each applies once, at the first folder that fits it. */
  readonly matched: readonly Section[];
  /** Whether a `.htaccess` was looked for, here or above. */
  readonly hasRulesOnDisk: boolean;
  /** How many symbolic links led here. */
  readonly links: number;
  readonly refusal: Refusal | undefined;
  readonly subfolders: Map<Bytes, Folder>;
}

/** Where a walk ended. */
export interface Walked {
  /** The path as far as the walk got: to the file, or to the first name that is no folder. */
  readonly filename: Bytes;
  /** The rules of the last folder on the way. */
  readonly rules: Rules;
  /** Under the 2.4 rules, the `<Directory>` sections that name the file itself. */
  readonly forFile: readonly Section[];
  /** Under the 2.4 rules, the `<DirectoryMatch>` sections that match. They are merged last. */
  readonly last: readonly Section[];
  /** What is at `filename`, or undefined if nothing is. */
  readonly found: DiskEntry | Refusal | undefined;
}

/** A function that is called for each name found in a folder where `.htaccess` files count. */
export type OnEntry = (entry: DiskEntry, folder: DiskEntry) => void;

/** The disk as one server's rules see it. It remembers folders, so it is good only for one cache window. */
export class FolderTree {
  private readonly server: Server;
  private readonly dialect: Dialect;
  private readonly accessFiles: AccessFiles;
  private readonly onEntry: OnEntry;
  private readonly lastSections: readonly Section[];
  private readonly root: Folder;

  constructor(server: Server, dialect: Dialect, accessFiles: AccessFiles, onEntry: OnEntry) {
    this.server = server;
    this.dialect = dialect;
    this.accessFiles = accessFiles;
    this.onEntry = onEntry;
    this.lastSections = dialect.hasGlobSections ? regexDirectories(server.lists.directories) : [];
    this.root = this.enter("/", { real: "/", stats: lookAt("/") as Stats, isGuarded: false }, undefined);
  }

  /** Walks to an absolute file name that has no dot segments. */
  walk(filename: Bytes): Walked {
    let folder = this.root;
    while (!folder.refusal && folder.path.length < filename.length) {
      const slash = filename.indexOf("/", folder.path.length);
      const name = filename.slice(folder.path.length, slash < 0 ? undefined : slash);
      let next = folder.subfolders.get(name);
      if (!next) {
        const path = slash < 0 ? filename : filename.slice(0, slash);
        const found = this.find(folder, name, path);
        if (found instanceof Refusal || !found?.stats.isDirectory())
          return this.end(path, folder, found, slash < 0 && found ? this.sectionsForFile(path, folder) : []);
        next = this.enter(`${path}/`, found, folder);
        folder.subfolders.set(name, next);
      }
      folder = next;
    }
    return this.end(filename, folder, folder.refusal ?? folder.entry, []);
  }

  /** Returns the `<Directory>` sections that match a file's own name. Apache 2.4 tries them only where any link is allowed. */
  private sectionsForFile(path: Bytes, { rules, matched }: Folder): Section[] {
    const { server, dialect } = this;
    if (!dialect.hasGlobSections || this.linkPolicy(rules).follows !== "any") return [];
    return directoryCandidates(server.lists.directories, `${path}/`).filter(
      (section) => !matched.includes(section) && matchesDirectory(section.pattern, `${path}/`, dialect),
    );
  }

  private end(
    filename: Bytes,
    { rules }: Folder,
    found: Walked["found"],
    forFile: readonly Section[],
  ): Walked {
    const last = this.lastSections.filter(({ pattern }) => testPattern(pattern as Pattern, filename));
    return { filename, rules, found, forFile, last };
  }

  private find({ entry, rules, hasRulesOnDisk, links }: Folder, name: Bytes, path: Bytes): Walked["found"] {
    const found = inspect(path, joinPath(entry.real, name), this.linkPolicy(rules), entry.isGuarded);
    if (!found || found instanceof Refusal) return found;
    if (found.link && links === MAX_LINKS)
      return new Refusal(403, `The path goes through more than ${MAX_LINKS} symbolic links`);
    if (hasRulesOnDisk && found.link) this.onEntry(found.link, entry);
    if (hasRulesOnDisk) this.onEntry(found, entry);
    return found;
  }

  /** Returns which symbolic links a folder's options allow. A link is judged by the folder that it stands in. */
  private linkPolicy({ options, optionsAt: at }: Rules): LinkPolicy {
    const isAllowed = options & Option.followSymLinks;
    const checksOwner =
      options & Option.symLinksIfOwnerMatch && (!isAllowed || this.dialect.ownerMatchRestricts);
    return { follows: checksOwner ? "same-owner" : isAllowed ? "any" : "none", at };
  }

  private enter(path: Bytes, entry: DiskEntry, parent: Folder | undefined): Folder {
    const { server, dialect } = this;
    const matchedAbove = parent?.matched ?? [];
    const matched = directoryCandidates(server.lists.directories, path).filter(
      (section) => matchedAbove.includes(section) || matchesDirectory(section.pattern, path, dialect),
    );
    const regexes = matched.filter(({ pattern }) => typeof pattern !== "string");
    const plain = matched.filter(
      (section) => typeof section.pattern === "string" && !matchedAbove.includes(section),
    );

    const configured = applySections(parent?.inherited ?? server.lookupDefaults, plain);
    const grants = applySections(configured, regexes);
    const htaccess = grantsAny(grants) ? this.accessFiles.read(server, path, entry.real, grants) : undefined;
    const inherited =
      htaccess && !(htaccess instanceof Refusal) ? applyLayer(configured, htaccess) : configured;
    return {
      path,
      entry,
      inherited,
      rules: applySections(inherited, regexes),
      matched,
      hasRulesOnDisk: grantsAny(grants) || (parent?.hasRulesOnDisk ?? false),
      links: (parent?.links ?? 0) + Number(entry.link !== undefined),
      refusal: htaccess instanceof Refusal ? htaccess : undefined,
      subfolders: new Map(),
    };
  }
}
