import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import { CGI_HANDLER_NAME } from "../../config/model/rules/cgi.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import { isStatusHandler } from "../../config/model/rules/status.ts";
import { WSGI_HANDLER } from "../../config/model/rules/wsgi.ts";
import { STORE_FOLDERS } from "../../config/settle/certificate-store.ts";
import { literal } from "../../lang/expression/expression.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { pathToFile } from "../request/subrequests.ts";
import { isCopyOfScript } from "./script-copies.ts";
import { scriptRefusal } from "./scripts.ts";
import { WsgiScripts } from "./wsgi-scripts.ts";

const HT_NAME = /\/\.ht/i;

type RealPath = (path: Bytes) => Bytes;

/** Returns the real path of a folder that may not have been made yet. */
function realPathToBe(path: Bytes, realPath: RealPath): Bytes {
  const slash = path.lastIndexOf("/");
  return realPath(slash > 0 ? realPathToBe(path.slice(0, slash), realPath) + path.slice(slash) : path);
}

/**
 * Whether a rewrite, a back end or the status page responds in the file's place. The file is then not checked, so it
 * must not be sent.
 */
export function isAnsweredElsewhere({ rewritten, proxy, rules }: InternalRequest): boolean {
  return rewritten !== undefined || proxy !== undefined || isStatusHandler(rules.handler);
}

/** Returns whether a file of a `ScriptAlias` is run: by CGI, by a `WSGIScriptAlias`, or by any handler if that line itself led to it. */
function isRunAsMeant({ contentHandler, isScript, mapping, rules }: InternalRequest): boolean {
  return (
    contentHandler?.name === CGI_HANDLER_NAME ||
    mapping?.wsgi !== undefined ||
    (isScript && rules.hasCgi && mapping?.isScript === true)
  );
}

/**
 * Refuses the files that no configuration may serve: `.ht` files, TLS keys, the certificate store, and the source of
 * scripts.
 */
export class NeverServed {
  private readonly accessFileNames = new Set<Bytes>();
  private readonly keyFiles = new Set<Bytes>();
  /** The folders of the certificate store, each with its last slash. */
  private readonly storeFolders: readonly Bytes[];
  private readonly scriptFolders = new Set<Bytes>();
  private readonly wsgiScripts: WsgiScripts;

  constructor(config: Config, realPath: RealPath) {
    const servers = allServers(config);
    this.wsgiScripts = new WsgiScripts(servers, realPath);
    const stores = config.acme ? [toBytes(config.acme.storeDir)] : [];
    this.storeFolders = [...stores, ...stores.map((store) => realPathToBe(store, realPath))].flatMap(
      (store) => STORE_FOLDERS.map((name) => `${store}/${name}/`),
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
        // For `ScriptAliasMatch`, the script folder is the fixed part before a last `/$1`, if the target has one.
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

  /**
   * Returns a 403 for a file that is never served. It runs late, so that a URL that is rewritten or redirected away
   * from a script is not refused.
   */
  check(request: InternalRequest): Refusal | undefined {
    const { filename = "", entry } = request;
    if (isAnsweredElsewhere(request) || (request.isLookup && !entry && !request.includedBy)) return undefined;
    if (this.isPrivate(request, filename))
      return new Refusal(403, `${toText(filename)} has a name that is never served`);
    if (this.keyFiles.has(filename) || (entry && this.keyFiles.has(entry.real)))
      return new Refusal(403, `${toText(filename)} holds a key for TLS`);
    if (this.storeFolders.some((folder) => `${entry?.real ?? filename}/`.startsWith(folder)))
      return new Refusal(403, `${toText(filename)} is in the certificate store`);
    if (this.isScriptAliased(request) && !isRunAsMeant(request))
      return scriptRefusal(filename, "ScriptAlias");
    if (entry && !request.isFolder) {
      if (!entry.stats.isFile()) return new Refusal(403, `${toText(filename)} is not a regular file`);
      const isForPython = request.contentHandler?.name === WSGI_HANDLER;
      if (!isForPython && (this.wsgiScripts.covers(filename) || this.wsgiScripts.covers(entry.real)))
        return scriptRefusal(filename, "WSGIScriptAlias");
      if (isCopyOfScript(request)) return new Refusal(403, `${toText(filename)} is a copy of a script`);
    }
    return undefined;
  }

  /**
   * Whether the file or a folder above it has a `.ht` name or an `AccessFileName`. Case is ignored, as some file
   * systems do.
   */
  private isPrivate(request: InternalRequest, filename: Bytes): boolean {
    const { path, mapping, entry, shared } = request;
    // A rule that adds `.html` to a folder's URL makes a name that begins with `.ht`. If no such file exists, there
    // is nothing to hide.
    const isRewritten = path !== shared.path || mapping?.directive === "RewriteRule";
    if (!entry && isRewritten) return false;
    const name = baseName(filename).toLowerCase();
    // A script's path info is not checked, so that a WebDAV client can store a `.htaccess` through it.
    const named = entry && (request.isScript || hasPhpName(filename)) ? pathToFile(request) : path;
    if (name.startsWith(".ht") || this.accessFileNames.has(name)) return true;
    // A URL that the server's rules have rewritten says nothing about the file.
    if (mapping?.directive !== "RewriteRule" && HT_NAME.test(named)) return true;
    // A rule or an alias can lead into a `.ht` folder that the URL does not name.
    return mapping?.at !== undefined && HT_NAME.test(filename.slice(mapping.root.length - 1));
  }

  private isScriptAliased({ filename = "", entry, mapping }: InternalRequest): boolean {
    if (mapping?.isScript || this.isInScriptFolder(filename)) return true;
    return entry !== undefined && this.isInScriptFolder(entry.real);
  }

  private isInScriptFolder(path: Bytes): boolean {
    if (this.scriptFolders.size === 0) return false;
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (this.scriptFolders.has(path.slice(0, end))) return true;
    }
    return false;
  }
}
