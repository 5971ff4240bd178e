// This file decides whether a script may run, and which file it is. Given a name that does not exist, PHP-FPM itself
// would run the nearest file above it.
import { type Backend, formatAddress } from "../../../backend/backend.ts";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { percentDecode } from "../../../base/escape.ts";
import { baseName } from "../../../base/paths.ts";
import { hasPhpName, type PhpPool } from "../../../config/model/rules/php.ts";
import { Response } from "../../../http/response.ts";
import { Refusal } from "../../refusal.ts";
import type { Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { lookUpFile } from "../../request/subrequests.ts";
import { isHtaccessLine } from "../../rules/handler.ts";
import type { ScriptFile } from "../cgi/variables.ts";
import { overriddenError, relay } from "../relay/reply.ts";
import { ScriptForward } from "./forward.ts";
import { backendOf, refuseConfined } from "./pool.ts";

const NO_SCRIPT = new Response(
  404,
  [["Content-Type", "text/html; charset=UTF-8"]],
  Buffer.from("File not found.\n"),
);

function noSuchScript(name: Bytes): Refusal {
  return new Refusal(404, `There is no script ${toText(name)}`);
}

/** Returns whether only its path info makes a file look like a script, as `/x.php` does in `/upload/a.png/x.php`. */
function isScriptOnlyByPathInfo(request: InternalRequest): boolean {
  const { filename = "", pathInfo } = request;
  return (
    pathInfo !== "" && !hasPhpName(filename) && !lookUpFile(request, baseName(filename)).request.isScript
  );
}

/** Handles a request for a file that `PhpFpm` runs. */
export function runInPool(request: InternalRequest, pool: PhpPool): ScriptForward | Refusal {
  const { filename = "", pathInfo, entry, rules } = request;
  if (request.isFolder) return new Refusal(403, `${toText(filename)} is a folder, and cannot be run`);
  if (!entry || (pathInfo !== "" && rules.acceptsPathInfo === false) || isScriptOnlyByPathInfo(request))
    return noSuchScript(filename + pathInfo);
  const backend = backendOf(request, pool);
  if (backend instanceof Refusal) return backend;
  const line = { directive: "PhpFpm", at: pool.at };
  return new ScriptForward(request, line, backend, { filename, pathInfo });
}

/** Returns a refusal if a `.htaccess` chose a pool that it may not use, or has switched PHP off. */
function refuseHtaccess(
  { server, rules, filename = "" }: InternalRequest,
  target: ProxyTarget,
  backend: Backend,
): Refusal | undefined {
  const pool = formatAddress(backend.address);
  const { engine, isGeneric, pool: own } = rules.php ?? {};
  const isFromHtaccess = isHtaccessLine(server, target.at);
  if (isFromHtaccess && (own === false || (own && !own.isImplied && engine?.isOn === false))) {
    const reason = "A .htaccess may not choose a pool where PHP is switched off";
    return new Refusal(403, reason, [], { module: "proxy_fcgi", at: target.at });
  }
  if (isFromHtaccess && !server.lookupDefaults.php?.namedPools?.includes(pool)) {
    const reason = `A .htaccess may not choose the pool ${pool}, which its server's configuration does not name`;
    return new Refusal(403, reason, [], { module: "proxy_fcgi", at: target.at });
  }
  // In a `.htaccess`, `engine off` guards uploads. In a vhost, hosting panels write it to prefer the pool to `mod_php`.
  if (engine?.isOn === false && !isGeneric && isHtaccessLine(server, engine.at)) {
    const reason = `php_flag engine off keeps ${toText(filename)} from running, and its source is never sent`;
    return new Refusal(403, reason, [], { module: "php", at: engine.at });
  }
  return undefined;
}

/** Handles a request for an `fcgi://` back end. A missing script gets the reply that PHP-FPM would have given. */
export function toFastCgi(
  request: InternalRequest,
  target: ProxyTarget,
  backend: Backend,
): ScriptForward | Reply | Refusal {
  const { entry, filename = "", pathInfo } = request;
  const forbidden = refuseHtaccess(request, target, backend) ?? refuseConfined(request.rules.php ?? {});
  if (forbidden) return forbidden;
  const path = target.path.replace(/^\/*/, "/");
  // A name that is no PHP file's may be the pool's status page, or belong to an application that has no files.
  const isMissing = !request.proxy && (entry ? isScriptOnlyByPathInfo(request) : hasPhpName(filename));
  const file = request.proxy ? fileAt(path, target, request) : { filename: path, pathInfo };
  if (file && !isMissing) return new ScriptForward(request, target, backend, file);
  const refusal = noSuchScript(file ? filename + pathInfo : path);
  const isOverridden = request.failure || (!request.previous && overriddenError(request, NO_SCRIPT));
  return isOverridden ? refusal : { ...relay(NO_SCRIPT), refusal };
}

/** Returns the first of the paths that is no folder, if it exists. Each path is one segment longer than the last. */
function fileAmong(paths: readonly Bytes[], { inputs }: InternalRequest): Bytes | undefined {
  const { stat } = inputs.disk();
  const last = paths.find((path) => !stat(path)?.isDirectory());
  return last !== undefined && stat(last) ? last : undefined;
}

/**
 * Returns the script in a path that `ProxyPass` or a rule has made, or undefined if the path leads through a file
 * that is no script. If the files are only on the pool's machine, the pool has to find the script.
 */
function fileAt(path: Bytes, { isEncoded }: ProxyTarget, request: InternalRequest): ScriptFile | undefined {
  const { rules, env } = request;
  const name = isEncoded ? percentDecode(path) : path;
  // PHP-FPM would cut the file name at such a character, or follow its `..`, and so run a file that no rule has seen.
  if (/[?\0]|\/\.\.(\/|$)/.test(name)) return undefined;
  const starts = [...name.matchAll(/(?<!^)\/|$/g)].map(({ index }) => name.slice(0, index));
  const filename = fileAmong(starts, request) ?? starts.find(hasPhpName);
  if (filename === undefined)
    return { filename: name, pathInfo: env?.has("proxy-fcgi-pathinfo") ? name : "" };
  const pathInfo = name.slice(filename.length);
  return pathInfo === "" || hasPhpName(filename) || rules.php?.isGeneric ? { filename, pathInfo } : undefined;
}
