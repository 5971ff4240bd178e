// Finds files and folders that would make requests fail.

import { statSync } from "node:fs";
import { PASSWD_FILE, parseAccounts } from "../../../base/accounts.ts";
import { type Bytes, fsPath, toBytes, toText } from "../../../base/bytes.ts";
import { isEmbedded } from "../../../base/embedded.ts";
import { errorCode } from "../../../base/errors.ts";
import { escapeShell } from "../../../base/escape.ts";
import { readOrNothing } from "../../../base/files.ts";
import { joinPath, shortPath } from "../../../base/paths.ts";
import { readSource } from "../../../config/files.ts";
import type { AccountName, Config } from "../../../config/model/config.ts";
import type { Grants } from "../../../config/model/rules/permissions.ts";
import type { Problem } from "../../../config/problem.ts";
import { readHtaccess } from "../../../config/read/htaccess.ts";
import { lineOf } from "../../words/servers.ts";
import type { Check, Found } from "../finding.ts";
import { exists, rootsOf } from "./roots.ts";
import { keyOf, scopesOf } from "./scopes.ts";

const MAX_ERRORS_EACH = 10;

/** Reads a `.htaccess` again for its errors' lines and fixes, since the site keeps only their text. */
function errorsIn(file: string, grants: Grants, config: Config): Problem[] {
  try {
    const { problems } = readHtaccess(readSource(file), toBytes(file), grants, config);
    return problems.filter(({ severity }) => severity === "error").slice(0, MAX_ERRORS_EACH);
  } catch {
    return [];
  }
}

export const brokenHtaccess: Check = {
  code: "broken-htaccess",
  severity: "warning",
  *find({ config }) {
    const { refusals, remarks } = scopesOf(config);
    const found = new Map<string, Found>();
    for (const { refusal, scope } of refusals) {
      const { at, reason, status } = refusal;
      const result = `. Every request in its folder gets ${status}`;
      const file = scope.server.settings.accessFileNames
        .map((name) => toText(scope.folder + name))
        .find((path) => reason.includes(path));
      if (at && found.has(keyOf(at))) continue;
      const errors = at ? errorsIn(at.file, scope.rules, config) : [];
      for (const error of errors)
        found.set(keyOf(error.at), {
          at: error.at,
          message: error.message + result,
          fix: error.fix ?? "Correct the line, or remove it",
        });
      if (errors.length === 0 && file)
        found.set(file, {
          at: at ?? { file, line: 0 },
          message: reason + result,
          fix: "Make it a readable file, or remove it",
        });
    }
    yield* found.values();
    // The warnings and notes keep the reader's own codes.
    yield* new Map(remarks.map((remark) => [`${keyOf(remark.at)} ${remark.code}`, remark])).values();
  },
};

function idOf({ name }: AccountName): string | number {
  return name.startsWith("#") ? Number(name.slice(1)) >>> 0 : name;
}

/**
 * Runs `look` as the configured `User`, since only the kernel can apply access lists. It returns undefined unless
 * run by root.
 */
function asUser<T>({ user, group }: Config, look: () => T): T | undefined {
  if (!user || process.geteuid?.() !== 0 || isEmbedded()) return undefined;
  const id = idOf(user);
  const account = parseAccounts(readOrNothing(PASSWD_FILE)).find(
    ({ name, uid }) => id === name || id === uid,
  );
  const [ownGroup = 0, ownGroups = []] = [process.getegid?.(), process.getgroups?.()];
  try {
    const gid = group ? idOf(group) : (account?.gid ?? id);
    if (account) process.initgroups?.(account.name, gid);
    else process.setgroups?.([gid]);
    process.setegid?.(gid);
    process.seteuid?.(id);
    return look();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  } finally {
    if (process.geteuid?.() !== 0) process.seteuid?.(0);
    if (process.getegid?.() !== ownGroup) process.setegid?.(ownGroup);
    if (`${process.getgroups?.()}` !== `${ownGroups}`) process.setgroups?.(ownGroups);
  }
}

function isClosed(folder: Bytes): boolean {
  try {
    statSync(fsPath(`${folder}.`));
    return false;
  } catch (error) {
    return errorCode(error) === "EACCES";
  }
}

/** Returns the highest folder on the way to a root that may not be entered. */
function closedFolder(root: Bytes): Bytes | undefined {
  const path = joinPath(root, "/");
  if (!isClosed(path)) return undefined;
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1)).find(isClosed);
}

export const rootClosed: Check = {
  code: "root-closed",
  severity: "warning",
  *find({ config }) {
    const roots = [...rootsOf(config).servers];
    const closed = asUser(config, () => roots.map(([root]) => closedFolder(root))) ?? [];
    for (const [index, [root, servers]] of roots.entries()) {
      const folder = closed[index];
      const server = servers.find(({ lines }) => lines.has("DocumentRoot")) ?? servers[0];
      if (!folder || !server || !exists(root)) continue;
      yield {
        at: lineOf(server, "DocumentRoot"),
        message: `The user ${config.user?.name} may not enter ${toText(folder)}, so every request under ${shortPath(toText(root))} gets 403`,
        fix: `Let that user in, as with chmod o+x ${escapeShell(toText(folder))}, or move the document root`,
      };
    }
  },
};
