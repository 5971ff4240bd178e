import type { Bytes } from "../../base/bytes.ts";
import { escapePath, escapeUrl } from "../../base/escape.ts";
import { joinPath, normalizePath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import { Refusal, redirection } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";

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
  // The user's name may not begin with a dot, or `/~..` would climb out of the folder.
  const [, user, rest = ""] = (path[1] === "~" && /^\/~([^./][^/]*)(.*)$/s.exec(path)) || [];
  if (!user || !hasFolder(server, user)) return undefined;
  for (const [index, place] of places.entries()) {
    if (beginsWithScheme(place)) {
      const base = withUser(escapeUrl(place), escapePath(user).replace(/[:@]/g, encodeURIComponent));
      const url = request.absoluteUrl(joinPath(base, escapePath(rest, dialect.escapes)));
      return redirection(302, "UserDir sends the user elsewhere", url, { module: "userdir" });
    }
    const home = place.startsWith("/") ? undefined : request.inputs.disk().homeOf(user);
    if (home instanceof Refusal) return home;
    const written = place.startsWith("/") ? withUser(place, user) : home && joinPath(home, place);
    const root = written?.startsWith("/") ? normalizePath(written) : undefined;
    if (root && (index === places.length - 1 || request.inputs.disk().stat(root)))
      return request.mapTo(joinPath(root, rest), {
        directive: "UserDir",
        at: undefined,
        root,
        prefix: `/~${user}`,
      });
  }
  return undefined;
}
