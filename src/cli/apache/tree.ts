// `--apache`: finds this machine's Apache configuration, and the settings that Apache would be started with.
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { decodeFile } from "../../base/decode.ts";
import { describeError, errorCode, Failure } from "../../base/errors.ts";
import { type Envvars, readEnvvars } from "./envvars.ts";

/** The server roots of Debian, Red Hat and the httpd container image. */
const ROOTS = ["/etc/apache2", "/etc/httpd", "/usr/local/apache2"];
const MAIN_FILES = ["apache2.conf", "conf/httpd.conf"];

export interface ApacheTree extends Envvars {
  readonly root: string;
  readonly file: string;
  /** The names that `APACHE_ARGUMENTS` defines with `-D`. */
  readonly defines: readonly string[];
}

/** Returns the first of the roots that holds a main file. */
export function findMainFile(roots = ROOTS): { root: string; file: string } | undefined {
  return roots
    .flatMap((root) => MAIN_FILES.map((file) => ({ root: resolve(root), file })))
    .find(({ root, file }) => existsSync(resolve(root, file)));
}

/** Finds Apache's configuration. `-d` and `-f`, where they are given, narrow the search. */
export function apacheTree(root: string | undefined, file: string | undefined): ApacheTree {
  const roots = root === undefined ? ROOTS : [root];
  const usual = findMainFile(roots);
  const found = file === undefined ? usual : { root: resolve(root ?? usual?.root ?? ""), file };
  if (!found || (!usual && root === undefined))
    throw new Failure(
      `There is no ${MAIN_FILES.join(" or ")} in ${roots.join(", ")}. Name Apache's server root with -d, and its main file with -f.`,
    );
  const path = join(found.root, "envvars");
  const envvars = readEnvvars(readScript(path), path, process.env);
  const defines = envvars.env.APACHE_ARGUMENTS?.match(/(?<=(?:^|\s)-D\s*)[^\s-]\S*/g) ?? [];
  return { ...found, ...envvars, defines };
}

/**
 * Reads `envvars`, which only Debian has. A file that exists but cannot be read is an error, since its values would
 * be lost.
 */
function readScript(path: string): string {
  try {
    return decodeFile(readFileSync(path));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return "";
    throw new Failure(`Cannot read ${path}: ${describeError(error)}.`);
  }
}
