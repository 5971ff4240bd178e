import { findIdentity } from "../backend/programs/identity.ts";
import { findAccount, isKnown } from "../base/accounts.ts";
import { describeError, errorCode, Failure } from "../base/errors.ts";
import { loadLibraries } from "../base/on-demand.ts";
import type { AccountName, Config } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

const startedAsRoot = isRoot();

/** Returns a key that is equal for two configurations if the same processes can serve both. */
export function identityOf({ user, group }: Config): string {
  return startedAsRoot ? `${user?.name ?? ""}:${group?.name ?? ""}` : "";
}

function nameOrNumber({ name }: AccountName): string | number {
  return name.startsWith("#") ? Number(name.slice(1)) >>> 0 : name;
}

/** Returns the user id that `dropPrivileges` would give this process, if it would change it. */
export function userIdOf({ user }: Pick<Config, "user">): number | undefined {
  const id = isRoot() && user ? nameOrNumber(user) : undefined;
  return typeof id === "string" ? findAccount(id)?.uid : id;
}

function become(identity: AccountName, change: () => void): void {
  try {
    change();
  } catch (error) {
    const fix = canChangeUser()
      ? ""
      : " With this build of Node only a worker can have another user, so leave out -X.";
    throw new Failure(
      `${formatPosition(identity.at)}: Cannot run as ${identity.name}: ${describeError(error).replace(/\.$/, "")}.${fix}`,
    );
  }
}

/** Node 20 refuses to change a running process's user if it is built with the system's libuv, as Debian's is. */
function canChangeUser(): boolean {
  try {
    process.setegid?.(process.getegid?.() ?? 0);
    return true;
  } catch (error) {
    return errorCode(error) !== "ERR_INVALID_STATE";
  }
}

/**
 * Returns the ids to start a worker with. Usually there are none: it starts as root and calls `dropPrivileges`, which
 * keeps the user's supplementary groups and works where the user cannot read vhostd's own files.
 */
export function workerIds(
  { user, group }: Config,
  warn: (message: string) => void,
): { uid?: number; gid?: number } {
  if (!isRoot() || !user || canChangeUser()) return {};
  const isUsable = isKnown("user", user.name) && (!group || isKnown("group", group.name));
  if (!isUsable || userIdOf({ user }) === 0) return {};
  const { uid, gid, groups } = findIdentity(user.name, group?.name);
  if (groups.length > 0)
    warn(`With this build of Node, a worker does not have the supplementary groups of ${user.name}.`);
  return { uid, gid };
}

/** Becomes `User` and `Group`, if this process is root. The groups go first, while it still may change them. */
export function dropPrivileges({ user, group }: Config): void {
  if (!isRoot()) return;
  if (!user) {
    if (group) become(group, () => process.setgid?.(nameOrNumber(group)));
    return;
  }
  loadLibraries();
  const id = nameOrNumber(user);
  const account = findAccount(id);
  if (!account && typeof id === "string")
    throw new Failure(`${formatPosition(user.at)}: There is no user ${id}.`);
  const gid = group ? nameOrNumber(group) : (account?.gid ?? id);
  become(group ?? user, () => {
    if (account) process.initgroups?.(account.name, gid);
    else process.setgroups?.([gid]);
    process.setgid?.(gid);
  });
  become(user, () => process.setuid?.(id));
}

declare global {
  namespace NodeJS {
    interface Process {
      /** This has been public since Node 0.9, but is missing from its types. */
      initgroups?: (user: string | number, extraGroup: string | number) => void;
    }
  }
}
