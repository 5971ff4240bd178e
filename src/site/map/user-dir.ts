import { existsSync } from "node:fs";
import { PASSWD_FILE, parseAccounts } from "../../base/accounts.ts";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { escapePath, escapeUrl } from "../../base/escape.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB } from "../../base/files.ts";
import { joinPath, normalizePath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import { fileError, Refusal, redirection } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";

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

function hasFolder({ settings, lists }: Server, user: Bytes): boolean {
  return (
    !lists.disabledUsers.includes(user) && (!settings.userDirsAreByName || lists.enabledUsers.includes(user))
  );
}

/** Maps `/~user/rest`, if `UserDir` has a place for it. */
export function mapUserDir(request: InternalRequest): Refusal | undefined {
  const { server, path, dialect } = request;
  const places = server.settings.userDirs;
  // `/~..` is no dot segment, but its user would be one.
  const [, user, rest = ""] = (path[1] === "~" && /^\/~([^./][^/]*)(.*)$/s.exec(path)) || [];
  if (!user || !hasFolder(server, user)) return undefined;
  request.inputs.fleeting();
  for (const [index, place] of places.entries()) {
    if (beginsWithScheme(place)) {
      const base = withUser(escapeUrl(place), escapePath(user).replace(/[:@]/g, encodeURIComponent));
      const url = request.absoluteUrl(joinPath(base, escapePath(rest, dialect.escapes)));
      return redirection(302, "UserDir sends the user elsewhere", url, { module: "userdir" });
    }
    const home = place.startsWith("/") ? undefined : homeOf(user);
    if (home instanceof Refusal) return home;
    const written = place.startsWith("/") ? withUser(place, user) : home && joinPath(home, place);
    const root = written?.startsWith("/") ? normalizePath(written) : undefined;
    if (root && (index === places.length - 1 || existsSync(fsPath(root))))
      return request.mapTo(joinPath(root, rest), {
        directive: "UserDir",
        at: undefined,
        root,
        prefix: `/~${user}`,
      });
  }
  return undefined;
}
