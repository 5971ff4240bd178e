// Recognises copies of a script, such as `config.php.bak`. No rule gives them to a back end, so they would be sent as
// source.
import type { Bytes } from "../../base/bytes.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import { isScriptType } from "../../config/directives/site/code.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import type { Layer } from "../../config/model/rules/rules.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { matchesFiles } from "../sections/matching.ts";

/** The endings that people, editors, package managers and compressors add to a name. */
const MARK =
  /([~#_]|[._-](bak|back(up)?|bk|old|orig(inal)?|org|saved?|sw[m-p]|te?mp|sik|copy|dist|new|rej|gz|bz2|br|zst|xz|zip|(dpkg|ucf)-[a-z]+|rpm(new|save)|\d+))$/i;

/** Returns the names that a file may be a copy of: `a.php.bak` and `a.php`, for `a.php.bak.gz`. */
export function originalsOf(copy: Bytes): Bytes[] {
  const originals: Bytes[] = [];
  for (let name = copy; MARK.test(name); originals.push(name)) name = name.replace(MARK, "");
  return originals;
}

function isScriptLayer({ handler, forceType, ifs = [] }: Layer): boolean {
  return (
    isScriptType(forceType ?? "") ||
    /php|cgi|wsgi/i.test(handler?.name ?? "") ||
    ifs.flat().some(({ layer }) => isScriptLayer(layer))
  );
}

function isScriptName(name: Bytes, { rules, shared, dialect, filename = "" }: InternalRequest): boolean {
  if (!name.includes(".")) return false;
  const extension = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
  const type = rules.types.has(extension) ? rules.types.get(extension) : shared.mimeTypes.get(extension);
  return (
    /php|cgi|wsgi/i.test(rules.handlers.get(extension)?.name ?? "") ||
    (type !== undefined && isScriptType(type)) ||
    (hasPhpName(name) && (rules.php?.namedPools?.length ?? 0) > 0) ||
    rules.files.some(
      (section) => isScriptLayer(section.layer) && matchesFiles(section, folderOf(filename) + name, dialect),
    )
  );
}

/**
 * Returns whether a file is a copy of one that these rules would run. A site that runs no scripts therefore has no
 * such copies.
 */
export function isCopyOfScript(request: InternalRequest): boolean {
  const { filename = "", rules, forcedType } = request;
  if (rules.handler || rules.forceType || forcedType) return false;
  return originalsOf(baseName(filename)).some((name) => isScriptName(name, request));
}
