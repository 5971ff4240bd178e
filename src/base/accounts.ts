export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

export const PASSWD_FILE = "/etc/passwd";

/** Reads the system's list of users, in the format of `passwd(5)`. */
export function parseAccounts(text: string): Account[] {
  return text.split("\n").flatMap((line) => {
    const [name, , uid, gid, , home] = line.split(":");
    return name && uid && gid && home !== undefined
      ? [{ name, uid: Number(uid), gid: Number(gid), home }]
      : [];
  });
}
