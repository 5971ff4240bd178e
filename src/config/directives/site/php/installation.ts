// This file finds the machine's PHP-FPM, and the files that configure PHP. It starts nothing.
import { accessSync, constants, readdirSync, realpathSync } from "node:fs";
import { basename, isAbsolute, join } from "node:path";

/** An ordinary user's `PATH` lacks these folders. */
const SBIN_FOLDERS = ["/usr/local/sbin", "/usr/sbin"];

export const INSTALL_ADVICE = 'Install the package php-fpm, as with "apt-get install php-fpm"';

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Returns the digits of the version in a program's name: `82` for `php-fpm8.2` and for `php-fpm82`. */
function digitsOf(name: string): string {
  return basename(name).replace(/\D/g, "");
}

/**
 * Returns the PHP-FPM of the version that a `LoadModule` named, if it is installed. Otherwise it returns the first
 * in `searchPath`: within one folder, the one that has no version in its name, or else the newest.
 */
export function findPhpFpm(searchPath = "", version = ""): string | undefined {
  const rank = (path: string): number => Number(digitsOf(path) || 1000);
  const programs = [...searchPath.split(":").filter(isAbsolute), ...SBIN_FOLDERS].flatMap((folder) =>
    filesIn(folder)
      .filter((path) => /\/php-fpm[\d.]*$/.test(path) && isExecutable(path))
      .sort((one, other) => rank(other) - rank(one)),
  );
  return programs.find((path) => digitsOf(path).startsWith(digitsOf(version))) ?? programs[0];
}

/** Returns where the packages of Debian, Red Hat, Alpine and Docker keep that program's `php.ini` and its additions. */
export function iniFilesOf(program: string, iniPath: string | undefined): string[] {
  const version = basename(realpathSync(program)).slice("php-fpm".length);
  const folders = [`/etc/php/${version}/fpm`, `/etc/php${version}`, "/usr/local/etc/php"];
  const additions = [...folders.map((folder) => `${folder}/conf.d`), "/etc/php.d"];
  const main = iniPath
    ? [iniPath, `${iniPath}/php.ini`]
    : [...folders, "/etc"].map((each) => `${each}/php.ini`);
  return [...main, ...additions, ...additions.flatMap(filesIn)];
}
