import { existsSync } from "node:fs";
import { PASSWD_FILE, parseAccounts } from "../../base/accounts.ts";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { escapePath, escapeUrl } from "../../base/escape.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB } from "../../base/files.ts";
import { joinPath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import { fileError, Redirection, Refusal } from "../refusal.ts";

const homes = new FileCache<ReadonlyMap<Bytes, Bytes>>(64 * MIB);

function homeOf(user: Bytes): Bytes | Refusal | undefined {
  const parse = (bytes: Buffer): Map<Bytes, Bytes> =>
    new Map(parseAccounts(bytes.toString("latin1")).map(({ name, home }) => [name, home]));
  try {
    return homes.read(PASSWD_FILE, 32 * MIB, parse)?.get(user);
  } catch (error) {
    return fileError(error, PASSWD_FILE);
  }
}

function withUser(place: Bytes, user: Bytes): Bytes {
  return place.includes("*") ? place.split("*").join(user) : joinPath(place, user);
}

/** Where `/~user/rest` leads, or nothing if `UserDir` has no place for it. */
export function translateUserDir(
  { settings: { userDirs: places }, lists }: Server,
  path: Bytes,
): Bytes | Refusal | undefined {
  // `/~..` is no dot segment, but its user would be one.
  const [, user, rest = ""] = /^\/~([^./][^/]*)(.*)$/s.exec(path) ?? [];
  if (!user || lists.disabledUsers.includes(user)) return undefined;
  for (const [index, place] of places.entries()) {
    if (beginsWithScheme(place)) {
      const base = withUser(escapeUrl(place), escapePath(user).replace(/[:@]/g, encodeURIComponent));
      return new Redirection(302, "UserDir sends the user elsewhere", joinPath(base, escapePath(rest)));
    }
    const home = place.startsWith("/") ? undefined : homeOf(user);
    if (home instanceof Refusal) return home;
    const folder = place.startsWith("/") ? withUser(place, user) : home && joinPath(home, place);
    if (folder && (index === places.length - 1 || existsSync(fsPath(folder)))) return joinPath(folder, rest);
  }
  return undefined;
}
