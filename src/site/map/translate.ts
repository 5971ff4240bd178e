import { type Bytes, toText } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { isSegmentPrefix, joinPath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import type { Redirect } from "../../config/model/rules.ts";
import { Redirection, Refusal } from "../refusal.ts";
import { translateUserDir } from "./user-dir.ts";

/** The file that a resolved path names on a server, unless a redirect or a script takes it. */
export function translate(server: Server, path: Bytes): Bytes | Refusal {
  const { lists, settings, serverPath } = server;
  const redirect = findRedirect(lists.redirects, path);
  if (redirect) return redirect;
  for (const { prefix, folder, isScript } of lists.aliases) {
    if (!isSegmentPrefix(prefix, path)) continue;
    return isScript ? scriptRefusal(path, "ScriptAlias") : joinPath(folder, after(prefix, path));
  }
  const personal = path[1] === "~" ? translateUserDir(server, path) : undefined;
  if (personal) return personal;
  const isPrefixed = serverPath !== undefined && isSegmentPrefix(serverPath, path);
  return joinPath(settings.documentRoot, isPrefixed ? after(serverPath, path) : path);
}

/** The rest of the path, from its slash on. */
function after(prefix: Bytes, path: Bytes): Bytes {
  return path.slice(prefix.endsWith("/") ? prefix.length - 1 : prefix.length);
}

export function findRedirect(redirects: readonly Redirect[], path: Bytes): Refusal | undefined {
  for (const { prefix, status, url } of redirects) {
    if (!isSegmentPrefix(prefix, path)) continue;
    const reason = `Redirect ${toText(prefix)} takes the path`;
    if (url === undefined) return new Refusal(status, reason);
    const rest = escapePath(path.slice(prefix.length));
    // Straight after a bare host, the client's text would become part of the host's name.
    const needsSlash = /^[^/]*\/\/[^/?#]*$/.test(url) && /^[^/]/.test(rest);
    return new Redirection(status, reason, needsSlash ? `${url}/${rest}` : url + rest);
  }
  return undefined;
}

export function scriptRefusal(path: Bytes, directive: string): Refusal {
  return new Refusal(403, `${directive} makes ${toText(path)} a script, and vhostd runs no code`);
}
