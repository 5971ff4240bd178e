import { join, relative } from "node:path";
import type { Environment } from "../directives/directive.ts";
import type { VhostRules } from "../model/rule-set.ts";

/** A copy of a configuration's folder, which `diff` reads as if it had replaced the original. */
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

/** Which configuration to read, and how. */
export interface Source {
  /** An absolute folder. */
  readonly root: string;
  /** Absolute, or from `root`. */
  readonly file: string;
  /** The whole configuration. Then `file` is only what messages call it. */
  readonly text?: string;
  /** Undefined for a `.htaccess`. */
  readonly env: Environment | undefined;
  /** For a `.htaccess`: what `AllowOverrideList` grants. */
  readonly overrideList?: readonly string[];
  /** If set, the files under a folder are read from a copy of it. */
  readonly copy?: TreeCopy | undefined;
  /** Overrides `VhostRules`. */
  readonly rules?: VhostRules;
  /** The address of a `PhpFpm` line that is read before the main file. */
  readonly php?: string;
  /** The names that `<IfDefine>` finds from the start. */
  readonly defines?: readonly string[];
  /** The ports for the `Listen 0` lines, in their order. */
  readonly freePorts?: readonly number[];
  /** Whether to pass over what vhostd cannot honour. Such a configuration must never be served. */
  readonly isLenient?: boolean;
}
