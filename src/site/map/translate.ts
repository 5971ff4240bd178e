// Maps a URL to a file name, a back end or a redirect.

import { type Bytes, toText } from "../../base/bytes.ts";
import { folderOf, isSegmentPrefix, joinPath, normalizePath } from "../../base/paths.ts";
import type { Alias } from "../../config/model/site.ts";
import { resolvePath } from "../../http/path.ts";
import { literal } from "../../lang/expression/expression.ts";
import { matchPattern, type Pattern } from "../../lang/pattern/pattern.ts";
import { fillGroups } from "../../lang/pattern/replace.ts";
import { Refusal } from "../refusal.ts";
import { fill } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { mapProxyPass } from "./proxy/passes.ts";
import { findRedirect } from "./redirects.ts";
import { mapUserDir } from "./user-dir.ts";
import { mapVirtualRoot } from "./virtual-root.ts";

const BAD_PATHS = {
  400: new Refusal(400, "The path has a bad escape, or climbs above the root"),
  404: new Refusal(404, "The path holds an encoded slash or NUL"),
};

/** Decodes and normalises the path, so that every rule sees the same spelling. */
export function decodePath(request: InternalRequest): Refusal | undefined {
  const path = resolvePath(request.target.path, request.server.settings.encodedSlashes);
  if (typeof path === "number") return BAD_PATHS[path];
  request.path = path;
  if (!request.previous) request.shared.path = path;
  return undefined;
}

/** The ways to map a URL, in order. The first to refuse it or to give it a file name decides. */
const MAPPERS: readonly ((request: InternalRequest) => Refusal | undefined)[] = [
  mapProxyPass,
  (request) => findRedirect(request, request.server.lists.redirects),
  mapLocationAlias,
  (request) => mapAlias(request, request.server.lists.aliases),
  (request) => mapAlias(request, request.server.lookupDefaults.wsgi?.aliases),
  mapUserDir,
  mapVirtualRoot,
  (request) => mapDocumentRoot(request, request.path),
];

export function translate(request: InternalRequest): Refusal | undefined {
  for (const mapper of MAPPERS) {
    if (request.filename !== undefined) break;
    const refusal = mapper(request);
    if (refusal) return refusal;
  }
  return undefined;
}

export function mapDocumentRoot(request: InternalRequest, path: Bytes): undefined {
  const { serverPath, settings } = request.server;
  const root = settings.documentRoot;
  const rest = serverPath !== undefined && isSegmentPrefix(serverPath, path) ? after(serverPath, path) : path;
  request.mapTo(joinPath(root, rest), { directive: "DocumentRoot", at: undefined, root, prefix: "" });
}

function mapAlias(request: InternalRequest, aliases: readonly Alias[] = []): Refusal | undefined {
  const { path } = request;
  for (const alias of aliases) {
    const { from, folder, isScript, wsgi, at } = alias;
    const isPrefix = typeof from === "string";
    const filename = isPrefix
      ? isSegmentPrefix(from, path) && joinPath(folder, after(from, path))
      : fillAlias(alias, from, path);
    if (!filename) continue;
    if (filename instanceof Refusal) return filename;
    const directive = `${wsgi ? "WSGIScript" : isScript ? "Script" : ""}Alias${isPrefix ? "" : "Match"}`;
    return request.mapTo(filename, {
      directive,
      at,
      root: isPrefix ? folder : fixedFolder(alias),
      prefix: isPrefix ? from : "",
      isScript,
      wsgi,
    });
  }
  return undefined;
}

/** Returns the folder that an `AliasMatch` names before its first group. */
function fixedFolder({ folder }: Alias): Bytes {
  return folderOf(folder.replace(/\$\d.*/s, ""));
}

function fillAlias(alias: Alias, pattern: Pattern, path: Bytes): Bytes | Refusal | undefined {
  const found = matchPattern(pattern, path);
  if (!found) return undefined;
  // Unlike `AliasMatch`, `WSGIScriptAliasMatch` appends what follows the match. A match of `/` alone keeps that slash.
  const end = found.index + (found.groups[0]?.length ?? 0);
  const rest = !alias.wsgi ? "" : end === 1 ? path : path.slice(end);
  // The result is normalised again, since a group's dots can join the text around it into `..`.
  const filename = normalizePath(fillGroups(alias.folder, found.groups) + rest);
  if (filename?.startsWith(fixedFolder(alias))) return filename;
  return new Refusal(403, `AliasMatch would lead out of ${toText(fixedFolder(alias))}`, [], {
    module: "alias",
    at: alias.at,
  });
}

/** Returns what follows a prefix in a path, beginning with its slash. */
function after(prefix: Bytes, path: Bytes): Bytes {
  return path.slice(prefix.endsWith("/") ? prefix.length - 1 : prefix.length);
}

function climbs(path: Bytes): number {
  return path.split("/").filter((name) => name === "..").length;
}

/** Maps a URL by the short form of `Alias`, inside a `<Location>`, whose file name is an expression. */
function mapLocationAlias(request: InternalRequest): Refusal | undefined {
  const { path, rules } = request;
  if (!rules.alias) return undefined;
  const { at, prefix, target, isScript } = rules.alias;
  const directive = isScript ? "ScriptAlias" : "Alias";
  const filled = fill(request, target);
  const own = target.map((part) => (typeof part === "string" ? part : "*")).join("");
  const isSound = filled.startsWith("/") && !filled.includes("\0") && climbs(filled) <= climbs(own);
  const named = isSound ? normalizePath(filled) : undefined;
  if (named === undefined)
    return new Refusal(403, `${directive} would lead to ${toText(filled)}, outside what its line names`, [], {
      module: "alias",
      at,
    });
  if (rules.aliasPreservesPath && prefix !== undefined && isSegmentPrefix(prefix, path)) {
    const rest = path.slice(prefix.replace(/\/$/, "").length);
    return request.mapTo(joinPath(named, rest), { directive, isScript, at, root: named, prefix });
  }
  const root = literal(target) ?? folderOf(named);
  return request.mapTo(named, { directive, isScript, at, root, prefix: "" });
}
