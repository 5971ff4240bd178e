import type { Bytes } from "../../base/bytes.ts";
import type { Server } from "../../config/model/config.ts";
import { targetOf } from "../../config/model/rules/wsgi.ts";
import { originalsOf } from "./script-copies.ts";

/** In a folder of scripts, only these names are withheld, because it may hold a site's static files too. */
const SCRIPT_NAME = /\.(py|wsgi)$|\/[^./]+$/i;

/** Returns the pattern of the files that a `WSGIScriptAliasMatch` with groups in its target can name. */
function patternOf(target: Bytes): RegExp {
  const literals = target.split(/\$\d/).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${literals.join(".*")}(/|$)`, "s");
}

/** The scripts, and folders of scripts, that `WSGIScriptAlias` lines name. No other URL may fetch their source. */
export class WsgiScripts {
  private readonly paths = new Set<Bytes>();
  private readonly patterns = new Map<Bytes, RegExp>();

  constructor(servers: readonly Server[], realPath: (path: Bytes) => Bytes) {
    const aliases = new Set(servers.flatMap(({ lookupDefaults }) => lookupDefaults.wsgi?.aliases ?? []));
    for (const alias of aliases) {
      const target = targetOf(alias);
      if (typeof alias.from !== "string" && /\$\d/.test(target)) this.patterns.set(target, patternOf(target));
      else this.paths.add(target).add(realPath(target));
    }
  }

  /** Returns whether a file is one of the scripts, or a copy of one, such as `wsgi.py.bak`. */
  covers(path: Bytes): boolean {
    if (this.paths.size + this.patterns.size === 0) return false;
    return [path, ...originalsOf(path)].some((each) => this.has(each));
  }

  private has(path: Bytes): boolean {
    if (this.paths.has(path)) return true;
    for (let end = SCRIPT_NAME.test(path) ? path.length : 0; end > 0; end = path.lastIndexOf("/", end - 1))
      if (this.paths.has(path.slice(0, end))) return true;
    for (const pattern of this.patterns.values()) if (pattern.test(path)) return true;
    return false;
  }
}
