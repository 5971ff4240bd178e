import { type Bytes, toText } from "../../base/bytes.ts";
import { joinPath, normalizePath } from "../../base/paths.ts";
import type { NamePart, VirtualRoot } from "../../config/model/site.ts";
import { Refusal } from "../refusal.ts";
import { LOCAL_ADDRESS } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** `VirtualScriptAlias` takes the URLs under this path. */
const SCRIPT_PREFIX = "/cgi-bin";

export function mapVirtualRoot(request: InternalRequest): Refusal | undefined {
  const { virtualRoot, virtualScriptRoot } = request.server.settings;
  const isScript = virtualScriptRoot !== undefined && request.path.startsWith(`${SCRIPT_PREFIX}/`);
  const pattern = isScript ? virtualScriptRoot : virtualRoot;
  if (!pattern) return undefined;
  const { of, at, text } = pattern;
  const directive = `${isScript ? "VirtualScriptAlias" : "VirtualDocumentRoot"}${of === "name" ? "" : "IP"}`;
  const origin = request.origin();
  const name = of === "name" ? origin.name.replace(/^\[(.*)\]$/, "$1") : request.inputs.get(LOCAL_ADDRESS);
  const root = virtualFolder(pattern, name, origin.port);
  if (root === undefined)
    return new Refusal(404, `${directive} ${toText(text)} has no folder for the name ${name}`, [], {
      module: "vhost_alias",
      at,
    });
  request.documentRoot = root;
  const prefix = isScript ? SCRIPT_PREFIX : "";
  return request.mapTo(joinPath(root, request.path.slice(prefix.length)), {
    directive,
    at,
    root,
    prefix,
    isScript,
  });
}

/**
 * Returns the folder for a host name. It is undefined if the name would lead out of the pattern's folder, to that
 * folder itself, or to a hidden one.
 */
export function virtualFolder({ pieces }: VirtualRoot, name: string, port: number): Bytes | undefined {
  const parts = name.toLowerCase().split(".");
  let folder = "";
  for (const piece of pieces) {
    if (typeof piece === "string" || "port" in piece) {
      folder += typeof piece === "string" ? piece : port;
      continue;
    }
    const text = select([...select(parts, piece.parts).join(".")], piece.letters).join("");
    if (text === "" || /[/\0]/.test(text) || (folder.endsWith("/") && text.startsWith("."))) return undefined;
    folder += text;
  }
  return normalizePath(folder) === folder ? folder : undefined;
}

/**
 * Picks the parts of a name, or the letters of a part, that `%N.M` selects. As in Apache, one that is missing is `_`.
 */
function select(items: readonly string[], { place, isFromEnd, goesOn }: NamePart): readonly string[] {
  if (place === 0) return items;
  if (place > items.length) return ["_"];
  const at = isFromEnd ? items.length - place : place - 1;
  return items.slice(goesOn && isFromEnd ? 0 : at, goesOn && !isFromEnd ? undefined : at + 1);
}
