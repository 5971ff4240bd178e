import { accessSync, constants, existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { PASSWD_FILE, parseAccounts } from "../../../base/accounts.ts";
import { readOrNothing } from "../../../base/files.ts";

const OPENS_FILE = /^((error|transfer|custom|global)log|pidfile)$/i;

/** Why a line that reads well would keep the server from starting, if it would. */
export function obstacleToStart(name: string, word: string, serverRoot: string): string | undefined {
  if (OPENS_FILE.test(name) && !canWrite(word, serverRoot)) return `${word} cannot be written`;
  if (/^(User|Group)$/.test(name) && !isListed(name, word))
    return `There is no ${name.toLowerCase()} ${word}`;
  return undefined;
}

function canWrite(target: string, serverRoot: string): boolean {
  const file = resolve(serverRoot, target);
  if (/^\||^-$/.test(target) || dirname(file) === resolve(serverRoot, "logs")) return true;
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function isListed(kind: string, name: string): boolean {
  if (name.startsWith("#")) return true;
  if (kind === "Group") return `\n${readOrNothing("/etc/group")}`.includes(`\n${name}:`);
  return parseAccounts(readOrNothing(PASSWD_FILE)).some((account) => account.name === name);
}
