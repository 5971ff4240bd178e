// This file decides whom a program runs as. None ever runs as root.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { findAccount, findGroupId } from "../../base/accounts.ts";

/** The ID that Linux gives `nobody` and its group. */
const NOBODY = 65534;
const SETPRIV = "/usr/bin/setpriv";

export interface Identity {
  readonly uid: number;
  readonly gid: number;
  /** These are the user's supplementary groups. */
  readonly groups: readonly number[];
}

function numberIn(name: string): number | undefined {
  return name.startsWith("#") ? Number(name.slice(1)) >>> 0 : undefined;
}

/** Looks up a user and a group as `User` and `Group` name them. No user, or root, gives `nobody`. */
export function findIdentity(user: string | undefined, group: string | undefined): Identity {
  const account = findAccount(user === undefined ? "nobody" : (numberIn(user) ?? user));
  const uid = account?.uid ?? (user === undefined ? NOBODY : numberIn(user));
  if (uid === undefined) throw new Error(`there is no user ${user}`);
  if (uid === 0) return findIdentity(undefined, undefined);
  const gid = group === undefined ? (account?.gid ?? uid) : (numberIn(group) ?? findGroupId(group));
  if (gid === undefined) throw new Error(`there is no group ${group}`);
  const listed = account && spawnSync("id", ["-G", "--", account.name], { encoding: "utf8" }).stdout;
  return { uid, gid, groups: (listed?.match(/\d+/g) ?? []).map(Number).filter((id) => id !== account?.gid) };
}

/** Returns the command and the options for `spawn`. By itself, `spawn` would drop the supplementary groups. */
export function commandAs(
  { uid, gid, groups }: Identity,
  command: readonly string[],
  env: NodeJS.ProcessEnv = {},
): [command: readonly string[], options: { uid?: number; gid?: number; env?: NodeJS.ProcessEnv }] {
  if (groups.length === 0 || !existsSync(SETPRIV)) return [command, { uid, gid }];
  // `setpriv` starts as root, so it must not get a variable such as `LD_PRELOAD`. They are set after the switch.
  const assignments = Object.entries(env).map(([name, value = ""]) => `${name}=${value}`);
  const setpriv = [SETPRIV, `--reuid=${uid}`, `--regid=${gid}`, `--groups=${groups}`, "--"];
  return [[...setpriv, "/usr/bin/env", "--", ...assignments, ...command], { env: {} }];
}
