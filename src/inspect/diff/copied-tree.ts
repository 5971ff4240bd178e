// Recognises that the file given to `diff --to` belongs to a copy of the whole configuration.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { Config } from "../../config/model/config.ts";
import { isWithin, type TreeCopy } from "../../config/read/source.ts";

/** Returns the folder that holds a configuration: its `ServerRoot`, unless the main file lies outside that. */
export function treeOf({ serverRoot, main }: Config): string {
  return isWithin(serverRoot, main.at.file) ? serverRoot : dirname(main.at.file);
}

/**
 * Returns the root of the copy that `nextFile` lies in, assuming that it has the main file's place there. It is
 * undefined for the present tree.
 */
export function rootBeside(present: Config, nextFile: string): string | undefined {
  const [tree, folder] = [treeOf(present), dirname(present.main.at.file)];
  const root = resolve(dirname(nextFile), relative(folder, tree));
  return root !== tree && join(root, relative(tree, folder)) === dirname(nextFile) ? root : undefined;
}

/** Returns whether a copy has anything of the original besides the main file, which may have been copied alone. */
export function isWholeCopy(present: Config, { original, copy }: TreeCopy): boolean {
  for (let path = present.main.at.file; path !== original; path = dirname(path)) {
    const copied = join(copy, relative(original, dirname(path)));
    const neighbours = readdirSync(dirname(path)).filter((name) => name !== basename(path));
    if (neighbours.some((name) => existsSync(join(copied, name)))) return true;
  }
  return false;
}
