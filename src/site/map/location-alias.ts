// Maps a URL by the short form of `Alias`, inside a `<Location>`, whose file name is an expression.
import { type Bytes, toText } from "../../base/bytes.ts";
import { folderOf, isSegmentPrefix, joinPath, normalizePath } from "../../base/paths.ts";
import { literal } from "../../lang/expression/expression.ts";
import { Refusal } from "../refusal.ts";
import { fill } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";

function climbs(path: Bytes): number {
  return path.split("/").filter((name) => name === "..").length;
}

export function mapLocationAlias(request: InternalRequest): Refusal | undefined {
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
