// `--moved OLD=NEW` lets a configuration run unedited although its folders now lie elsewhere, as after a restore.
import { normalize } from "node:path";
import { matchesName } from "../../base/glob.ts";
import { isSegmentPrefix, joinPath } from "../../base/paths.ts";

/** Both paths are absolute, and have no trailing slash. */
export interface MovedFolder {
  readonly from: string;
  readonly to: string;
}

/** Returns where a path lies now. Of several folders that hold it, the innermost counts. */
export function movedPath(path: string, moved: readonly MovedFolder[]): string {
  if (moved.length === 0) return path;
  const plain = normalize(path);
  const [innermost] = moved
    .filter(({ from }) => isSegmentPrefix(from, plain))
    .sort((one, other) => other.from.length - one.from.length);
  return innermost ? joinPath(innermost.to, plain.slice(innermost.from.length)) : path;
}

/** Moves the absolute paths in a command. */
export function movedCommand(command: string, moved: readonly MovedFolder[]): string {
  return command.replace(/(?<![^\s|"'=<>$])\/[^\s"';|]*/g, (path) => movedPath(path, moved));
}

/** Moves the paths that a regular expression spells out, at its start or after a `^`, `(` or `|`. */
export function movedPattern(pattern: string, moved: readonly MovedFolder[]): string {
  return pattern.replace(/(?<=^|[\^(|:])(?:\\?\/(?:[\w@~-]|\\?\.(?![*+?])|\\-)+)+/g, (written) => {
    const path = written.replaceAll("\\", "");
    const now = movedPath(path, moved);
    return now === path ? written : now.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  });
}

/** Returns whether the path or wildcard of a `<Directory>` matches a folder, one above it, or one inside it. */
function overlaps(section: string, folder: string): boolean {
  const names = folder.split("/");
  const globs = normalize(section).replace(/\/$/, "").split("/").slice(0, names.length);
  return globs.every((glob, at) => matchesName(glob, names[at] as string));
}

/** Returns a moved folder that a `<Directory>` covered in its old place, and no longer covers. */
export function leftBehind(section: string, moved: readonly MovedFolder[]): MovedFolder | undefined {
  if (!section.startsWith("/")) return undefined;
  const now = movedPath(section, moved);
  return moved.find(
    ({ from, to }) => !isSegmentPrefix(from, section) && overlaps(section, from) && !overlaps(now, to),
  );
}
