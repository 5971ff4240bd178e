// Maps a request to a back end by `ProxyPass` and `ProxyPassMatch`.
import type { Bytes } from "../../../base/bytes.ts";
import { isSegmentPrefix, normalizePath } from "../../../base/paths.ts";
import { splitOrigin } from "../../../config/model/proxy.ts";
import type { ProxyPass } from "../../../config/model/rules/proxy.ts";
import { resolvePath } from "../../../http/path.ts";
import { matchPattern } from "../../../lang/pattern/pattern.ts";
import { fillGroups } from "../../../lang/pattern/replace.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { hasDotSegment, mapToBackend, resolveTarget } from "./target.ts";

/** Returns the line's URL for a path: empty for `!`, and undefined if the line does not match. */
function urlFor({ from, url }: ProxyPass, path: Bytes): Bytes | undefined {
  if (typeof from === "string") {
    if (!isSegmentPrefix(from, path)) return undefined;
    return url === undefined ? "" : url + path.slice(from.length);
  }
  const groups = matchPattern(from, path)?.groups;
  if (!groups || url === undefined) return groups && "";
  const filled = fillGroups(url, groups);
  return filled === url ? url + path : filled;
}

/** Returns the first line that matches the request's path, which may be a `!`, and its URL. */
function findPass({ rules, server, path }: InternalRequest): [ProxyPass, Bytes] | undefined {
  const own = rules.proxying?.pass;
  const url = own && urlFor(own, path);
  if (own && url !== undefined) return [own, url];
  for (const pass of server.lists.proxy?.passes ?? []) {
    const url = urlFor(pass, path);
    if (url !== undefined) return [pass, url];
  }
  return undefined;
}

export function mapProxyPass(request: InternalRequest): Refusal | undefined {
  if (!request.server.lists.proxy || request.env?.has("no-proxy")) return undefined;
  const [pass, url] = findPass(request) ?? [];
  if (!pass?.url || !url) return undefined;
  const { at, from, parameters } = pass;
  const isPrefix = typeof from === "string";
  const directive = isPrefix ? "ProxyPass" : "ProxyPassMatch";
  const line = {
    directive,
    at,
    parameters,
    hasWholeHost: isPrefix,
    fixed: isPrefix ? pass.url : pass.url.replace(/\$\d.*/s, ""),
  };
  const target = resolveTarget(request, url, line);
  return mapToBackend(
    request,
    pass.keepsSpelling && !(target instanceof Refusal) ? asSpelt(request, pass, target) : target,
  );
}

/** Applies `nocanon`. The guards saw the resolved path, so the client's spelling is sent only if it means the same. */
function asSpelt(request: InternalRequest, pass: ProxyPass, target: ProxyTarget): ProxyTarget {
  if (
    typeof pass.from === "string" &&
    pass.from.endsWith("/") &&
    request.target.path[pass.from.length] === "/"
  )
    return target;
  const [origin, path] = splitOrigin(urlFor(pass, request.target.path) ?? "");
  const strays =
    hasDotSegment(path) &&
    resolvePath(path, request.server.settings.encodedSlashes) !== normalizePath(target.path);
  return strays || origin !== splitOrigin(target.url)[0] ? target : { ...target, path, isEncoded: true };
}
