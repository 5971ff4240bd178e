import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { PHP_FPM, startPhpFpm } from "../../scripts/lib/php-fpm.js";

export const HAS_PHP_FPM = PHP_FPM !== undefined;

if (!HAS_PHP_FPM) process.stderr.write("Skipping the tests that run PHP: there is no php-fpm.\n");

/** A function that gives one real PHP-FPM for all of a file's tests. It is started by the first that asks. */
export function sharedPhpFpm(children = 2) {
  let started;
  let folder;
  afterAll(async () => {
    await (await started)?.stop();
    if (folder) rmSync(folder, { recursive: true });
  });
  return () => {
    folder ??= mkdtempSync(join(tmpdir(), "vhostd-"));
    chmodSync(folder, 0o755);
    // Like mod_php, it runs a file of any name.
    started ??= startPhpFpm(folder, { children, lines: ["security.limit_extensions ="] });
    return started;
  };
}
