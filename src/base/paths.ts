/**
 * Returns whether a path begins with a prefix that ends at a segment's end: `/abc` is such a prefix of `/abc/d`, but
 * not of `/abcd`.
 */
export function isSegmentPrefix(prefix: string, path: string): boolean {
  if (!path.startsWith(prefix)) return false;
  return path.length === prefix.length || prefix.endsWith("/") || path[prefix.length] === "/";
}

/** Joins with exactly one slash. Nothing is resolved: `rest` must be free of dot segments. */
export function joinPath(folder: string, rest: string): string {
  if (rest === "") return folder;
  return `${folder.endsWith("/") ? folder.slice(0, -1) : folder}${rest.startsWith("/") ? "" : "/"}${rest}`;
}

/** Removes dot segments and repeated slashes from an absolute path. Returns undefined if it climbs above the root. */
export function normalizePath(path: string): string | undefined {
  if (!/\/[/.]/.test(path)) return path;
  const segments = path.split("/");
  const kept: string[] = [];
  for (const segment of segments) {
    if (segment === "..") {
      if (kept.pop() === undefined) return undefined;
    } else if (segment !== "" && segment !== ".") {
      kept.push(segment);
    }
  }
  const last = segments.at(-1);
  if (last === "" || last === "." || last === "..") kept.push("");
  return `/${kept.join("/")}`;
}

/** Returns a path up to and including its last slash. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Returns a path as a person would type it: relative to the current folder, if it lies beneath that. */
export function shortPath(path: string): string {
  try {
    const here = `${process.cwd()}/`;
    return path.startsWith(here) && path !== here ? path.slice(here.length) : path;
  } catch {
    // `process.cwd` throws if the current folder has been deleted, as an old release's can be.
    return path;
  }
}
