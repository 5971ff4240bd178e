import { join, relative } from "node:path";
import type { Environment } from "../directives/directive.ts";
import type { MovedFolder } from "../model/moved-folders.ts";
import type { VhostRules } from "../model/rule-set.ts";

/** Describes a copy of a configuration's folder, which `diff` reads as if it had replaced the original. */
export interface TreeCopy {
  readonly original: string;
  readonly copy: string;
}

/** Returns where a path lies in the copy. A path outside the original folder is returned as it is. */
export function pathInCopy(path: string, tree: TreeCopy | undefined): string {
  if (!tree || (isWithin(tree.copy, path) && isWithin(tree.original, tree.copy))) return path;
  return isWithin(tree.original, path) ? join(tree.copy, relative(tree.original, path)) : path;
}

export function isWithin(folder: string, path: string): boolean {
  return !/^\.\.(\/|$)/.test(relative(folder, path));
}

/** A source says which configuration to read, and how. */
export interface Source {
  /** This is the server root, as an absolute path. */
  readonly root: string;
  /** The main file's path is absolute, or starts at `root`. */
  readonly file: string;
  /** If set, this is the whole configuration, and `file` is only its name in messages. */
  readonly text?: string;
  /** The environment is undefined for a `.htaccess`, which may not see it. */
  readonly env: Environment | undefined;
  /** `AllowOverrideList` grants these directives to the `.htaccess` being read. */
  readonly overrideList?: readonly string[];
  /** If set, the files under a folder are read from a copy of it. */
  readonly copy?: TreeCopy | undefined;
  /** The folders that `--moved` names. */
  readonly movedFolders?: readonly MovedFolder[];
  /** This rule set overrides `VhostRules`. */
  readonly rules?: VhostRules;
  /** This address is read as a `PhpFpm` line before the main file. */
  readonly php?: string;
  /** `<IfDefine>` finds these names from the start. */
  readonly defines?: readonly string[];
  /** The ports for the `Listen 0` lines, in their order. */
  readonly freePorts?: readonly number[];
  /** If true, lines that vhostd cannot honour are passed over. Such a configuration must never be served. */
  readonly isLenient?: boolean;
}
