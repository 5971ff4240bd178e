import { spawnSync } from "node:child_process";
import { readOrNothing } from "./files.ts";

export interface SystemAccount {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

export const PASSWD_FILE = "/etc/passwd";
export const GROUP_FILE = "/etc/group";

/** Reads the system's list of users, in the format of `passwd(5)`. */
export function parseAccounts(text: string): SystemAccount[] {
  return text.split("\n").flatMap((line) => {
    const [name, , uid, gid, , home] = line.split(":");
    return name && uid && gid && home !== undefined
      ? [{ name, uid: Number(uid), gid: Number(gid), home }]
      : [];
  });
}

/** Returns the name that has an ID in `PASSWD_FILE` or `GROUP_FILE`. */
export function nameOfId(file: string, id: number): string | undefined {
  return new RegExp(`^([^:\\n]+):[^:\\n]*:${id}:`, "m").exec(readOrNothing(file))?.[1];
}

/** Asks `getent`, which also knows the users and groups of a directory service. */
function askSystem(database: "passwd" | "group", key: string | number): string {
  return spawnSync("getent", [database, "--", `${key}`], { encoding: "utf8" }).stdout ?? "";
}

export function findAccount(user: string | number): SystemAccount | undefined {
  const find = (text: string): SystemAccount | undefined =>
    parseAccounts(text).find(({ name, uid }) => user === name || user === uid);
  return find(readOrNothing(PASSWD_FILE)) ?? find(askSystem("passwd", user));
}

/** Returns whether `User` or `Group` could take this name. Any `#number` is accepted. */
export function isKnown(kind: "user" | "group", name: string): boolean {
  if (name.startsWith("#")) return true;
  if (kind === "user") return findAccount(name) !== undefined;
  return findGroupId(name) !== undefined;
}

export function findGroupId(name: string): number | undefined {
  const find = (text: string): string | undefined =>
    text
      .split("\n")
      .find((line) => line.startsWith(`${name}:`))
      ?.split(":")[2];
  const id = find(readOrNothing(GROUP_FILE)) ?? find(askSystem("group", name));
  return id === undefined ? undefined : Number(id);
}
