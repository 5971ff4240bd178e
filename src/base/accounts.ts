import { readOrNothing } from "./files.ts";

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

export const PASSWD_FILE = "/etc/passwd";
export const GROUP_FILE = "/etc/group";

/** Reads the system's list of users, in the format of `passwd(5)`. */
export function parseAccounts(text: string): Account[] {
  return text.split("\n").flatMap((line) => {
    const [name, , uid, gid, , home] = line.split(":");
    return name && uid && gid && home !== undefined
      ? [{ name, uid: Number(uid), gid: Number(gid), home }]
      : [];
  });
}

/** The user or the group that has a number, in one of the two files. */
export function nameOfId(file: string, id: number): string | undefined {
  return new RegExp(`^([^:\\n]+):[^:\\n]*:${id}:`, "m").exec(readOrNothing(file))?.[1];
}
