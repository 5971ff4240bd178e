// One name on disk: what is there, and whether the rules let a symbolic link lead to it.
import { lstatSync, realpathSync, type Stats } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { errorCode } from "../../base/errors.ts";
import { folderOf } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { fileError, Refusal } from "../refusal.ts";

/** A file or a folder that a walk has found. */
export interface DiskEntry {
  /** The path without symbolic links, so that a link that is pointed elsewhere later does not change what is opened. */
  readonly real: Bytes;
  readonly stats: Stats;
  /** Whether a folder on the way restricts symbolic links, so that what is opened has to be checked. */
  readonly isGuarded: boolean;
  /** The symbolic link that led to it, if its last name is one. */
  readonly link?: DiskEntry;
}

export interface LinkPolicy {
  readonly follows: "any" | "same-owner" | "none";
  /** The position of the `Options` line that sets the policy. */
  readonly at: Position | undefined;
}

const MAY_BE_MISSING = { throwIfNoEntry: false } as const;

/** Returns what is at a path without following a last link, or undefined if there is nothing. */
export function lookAt(real: Bytes): Stats | undefined {
  return lstatSync(fsPath(real), MAY_BE_MISSING);
}

/** Looks at one name, and follows it if it is a link that `links` allows. `real` is `path` with its folder's links resolved. */
export function inspect(
  path: Bytes,
  real: Bytes,
  links: LinkPolicy,
  isBeneathGuard: boolean,
): DiskEntry | Refusal | undefined {
  const isGuarded = isBeneathGuard || links.follows !== "any";
  try {
    const own = lookAt(real);
    if (!own?.isSymbolicLink()) return own && { real, stats: own, isGuarded };
    if (links.follows === "none") return linkRefusal(path, links.at);
    const target = realpathSync.native(fsPath(real), "latin1");
    const stats = lookAt(target);
    // The link is looked at again, since another could have been followed in its place.
    if (links.follows === "same-owner" && (stats?.uid !== own.uid || !isSameFile(lookAt(real), own)))
      return linkRefusal(path, links.at);
    return stats && { real: target, stats, isGuarded, link: { real, stats: own, isGuarded } };
  } catch (error) {
    const refusal = lookupError(error, path);
    return refusal.status === 404 ? undefined : refusal;
  }
}

export function linkRefusal(path: Bytes, at?: Position): Refusal {
  return new Refusal(403, `Options does not allow the symbolic link ${toText(path)}`, [], {
    module: "core",
    at,
  });
}

/** Returns the refusal for a name that could not be looked at. `EACCES` here always means that its folder is closed. */
export function lookupError(error: unknown, path: Bytes): Refusal {
  if (errorCode(error) !== "EACCES") return fileError(error, path);
  const folder = toText(folderOf(path));
  return new Refusal(
    403,
    `Cannot read ${toText(path)}: permission denied. The server's user may not enter ${folder}, or a folder that it links to`,
  );
}

/** Returns the modification time in whole seconds. A time in the future is no validator, so the change time replaces it. */
export function modifiedAt({ mtimeMs, ctimeMs }: Stats): number {
  const now = Date.now();
  return Math.floor((mtimeMs <= now ? mtimeMs : Math.min(ctimeMs, now)) / 1000);
}

/** Returns a path without symbolic links, or the path as it is if it leads nowhere. */
export function realPath(path: Bytes): Bytes {
  try {
    return realpathSync.native(fsPath(path), "latin1");
  } catch {
    return path;
  }
}

/** Returns whether two results of `stat` are of the same file in the same version. */
export function isSameFile(one: Stats | undefined, other: Stats): boolean {
  return one?.ino === other.ino && one.dev === other.dev && one.ctimeMs === other.ctimeMs;
}
