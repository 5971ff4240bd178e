import { realpathSync } from "node:fs";
import { type Bytes, fsPath, toBytes, toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import { isTypeMapHandler } from "../../config/model/rules/negotiation.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import { isStatusHandler } from "../../config/model/rules/status.ts";
import { STORE_FOLDERS } from "../../config/settle/certificate-store.ts";
import { literal } from "../../lang/expression/expression.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { pathToFile } from "../request/subrequests.ts";
import { handlerOf, isProxyHandler } from "../rules/handler.ts";
import { phpPoolOf } from "./php.ts";
import { isCopyOfScript } from "./script-copies.ts";

const HT_NAME = /\/\.ht/i;
const OWNER_MAY_EXECUTE = 0o100;

function realPath(path: Bytes): Bytes {
  try {
    return realpathSync.native(fsPath(path), "latin1");
  } catch {
    return path;
  }
}

/** Likewise, for a folder that may be made later. */
function realPathToBe(path: Bytes): Bytes {
  const slash = path.lastIndexOf("/");
  return realPath(slash > 0 ? realPathToBe(path.slice(0, slash)) + path.slice(slash) : path);
}

export function scriptRefusal(path: Bytes, cause: string, at?: Position): Refusal {
  const reason = `${cause} makes ${toText(path)} a script, which no back end runs, and its source is never sent`;
  return new Refusal(403, reason, [], { module: hasPhpName(path) ? "php" : "core", at });
}

/** Whether something else answers in the file's place. The file is then not judged, so its bytes must go nowhere. */
export function isAnsweredElsewhere({ rewritten, proxy, rules }: InternalRequest): boolean {
  return rewritten !== undefined || proxy !== undefined || isStatusHandler(rules.handler);
}

/** `AddType text/html .php` tells what a script makes. It is no wish to show one that has missed its pool. */
function isTypedAsItsOutput({ filename = "", rules, forcedType }: InternalRequest, essence: Bytes): boolean {
  const hasPool = (rules.php?.namedPools?.length ?? 0) > 0;
  return hasPool && essence === "text/html" && hasPhpName(filename) && !(forcedType ?? rules.forceType);
}

/** What is never served, by whichever server or route it is reached. */
export class NeverServed {
  private readonly accessFileNames = new Set<Bytes>();
  private readonly keyFiles = new Set<Bytes>();
  /** Each with its last slash. */
  private readonly storeFolders: readonly Bytes[];
  private readonly scriptFolders = new Set<Bytes>();

  constructor(config: Config) {
    const servers = allServers(config);
    const stores = config.acme ? [toBytes(config.acme.storeDir)] : [];
    this.storeFolders = [...stores, ...stores.map(realPathToBe)].flatMap((store) =>
      STORE_FOLDERS.map((name) => `${store}/${name}/`),
    );
    for (const { certificate } of config.keyPairs.values()) {
      const path = toBytes(certificate.keyFile);
      this.keyFiles.add(path).add(realPath(path));
    }
    for (const names of new Set(servers.map(({ settings }) => settings.accessFileNames))) {
      for (const name of names) this.accessFileNames.add(name.toLowerCase());
    }
    for (const aliases of new Set(servers.map(({ lists }) => lists.aliases))) {
      for (const { from, folder, isScript } of aliases) {
        // A pattern with a folder of its own before its groups keeps its scripts there.
        const fixed = typeof from === "string" ? folder : /^[^$]*(?=\/\$\d$)|^[^$]*$/.exec(folder)?.[0];
        if (isScript && fixed) this.scriptFolders.add(fixed).add(realPath(fixed));
      }
    }
    for (const locations of new Set(servers.map(({ lists }) => lists.locations))) {
      for (const { layer } of locations) {
        const fixed = layer.alias?.isScript && literal(layer.alias.target)?.replace(/\/$/, "");
        if (fixed) this.scriptFolders.add(fixed).add(realPath(fixed));
      }
    }
  }

  /** It comes late, so a URL that is rewritten or redirected away from a script is not refused. */
  check(request: InternalRequest): Refusal | undefined {
    const { filename = "", entry } = request;
    if (isAnsweredElsewhere(request) || (request.isLookup && !entry)) return undefined;
    if (this.isPrivate(request, filename))
      return new Refusal(403, `${toText(filename)} has a name that is never served`);
    if (this.keyFiles.has(filename) || (entry && this.keyFiles.has(entry.real)))
      return new Refusal(403, `${toText(filename)} holds a key for TLS`);
    if (this.storeFolders.some((folder) => `${entry?.real ?? filename}/`.startsWith(folder)))
      return new Refusal(403, `${toText(filename)} is in the certificate store`);
    if (this.isInScriptFolder(filename) || (entry && this.isInScriptFolder(entry.real)))
      return scriptRefusal(filename, "ScriptAlias");
    if (entry && !request.isFolder) {
      if (!entry.stats.isFile()) return new Refusal(403, `${toText(filename)} is not a regular file`);
      if (isCopyOfScript(request)) return new Refusal(403, `${toText(filename)} is a copy of a script`);
    }
    return this.checkCode(request);
  }

  /** A script goes to its application, or to nobody. */
  private checkCode(request: InternalRequest): Refusal | undefined {
    const { filename = "", entry, rules, forcedHandler } = request;
    const named = handlerOf(request);
    const application = isProxyHandler(named) ? named : phpPoolOf(request, named);
    if (application instanceof Refusal) return application;
    request.application = application;
    if (application) return undefined;
    const runsCode = named && !isTypeMapHandler(named);
    if (runsCode && forcedHandler) return scriptRefusal(filename, "The flag H", forcedHandler.at);
    if (runsCode && rules.handler) return scriptRefusal(filename, "SetHandler", rules.handler.at);
    if (!entry || request.isFolder) return undefined;
    const { runBy, handler, essence } = representationOf(request);
    if (runBy) return scriptRefusal(filename, runBy, handler);
    if (isTypedAsItsOutput(request, essence)) return scriptRefusal(filename, "Its extension");
    const isParsed =
      rules.xBitHack && essence === "text/html" && (entry.stats.mode & OWNER_MAY_EXECUTE) !== 0;
    return isParsed ? scriptRefusal(filename, "XBitHack") : undefined;
  }

  /** In any case, because some file systems ignore it. */
  private isPrivate(request: InternalRequest, filename: Bytes): boolean {
    const { path, mapping, entry, shared } = request;
    // A rule that adds `.html` to a folder's URL makes such a name, and then there is nothing to hide.
    const isRewritten = path !== shared.path || mapping?.directive === "RewriteRule";
    if (!entry && isRewritten) return false;
    const name = baseName(filename).toLowerCase();
    // What follows a script's name is the script's own business, as when a WebDAV client stores a `.htaccess`.
    const named = entry && hasPhpName(filename) ? pathToFile(request) : path;
    if (name.startsWith(".ht") || this.accessFileNames.has(name) || HT_NAME.test(named)) return true;
    // Only a rule's own result can hold a folder that the path does not.
    return mapping?.at !== undefined && HT_NAME.test(filename.slice(mapping.root.length - 1));
  }

  private isInScriptFolder(path: Bytes): boolean {
    if (this.scriptFolders.size === 0) return false;
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (this.scriptFolders.has(path.slice(0, end))) return true;
    }
    return false;
  }
}
