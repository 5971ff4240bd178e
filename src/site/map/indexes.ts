// Finds what responds for a folder or a missing file: `DirectorySlash`, `DirectoryIndex` and `FallbackResource`.

import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { CGI_HANDLER_NAME } from "../../config/model/rules/cgi.ts";
import { GET } from "../../http/methods.ts";
import { isRedirect } from "../../http/status.ts";
import { Refusal, redirection } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { localTarget, MAX_REDIRECTS } from "../request/subrequests.ts";

/** Takes an internal request through the phases, without sending anything. */
export type Prepare = (request: InternalRequest) => Refusal | undefined;

/** One request may look up this many indexes. The lookups multiply when index names are themselves folders. */
const MAX_LOOKUPS = 200;

const SOURCE = { module: "dir" };

/**
 * Returns whether every method is mapped to a file before any is refused. Apache 1.2 refused some early, but a back
 * end may accept any.
 */
export function mapsEveryMethod({ dialect, rules, server }: InternalRequest): boolean {
  return (
    dialect.mapsEveryMethod ||
    server.lists.proxy !== undefined ||
    rules.hasCgi ||
    Boolean(rules.php?.namedPools?.length || rules.wsgi?.aliases || rules.wsgi?.globals?.hasHandler)
  );
}

export function findIndexOrFallback(request: InternalRequest, prepare: Prepare): Refusal | undefined {
  const { rules, method } = request;
  // As in Apache, a folder's own rule with the flag `P` does not keep its index from being looked for.
  if (request.proxy && !request.isFolder) return undefined;
  if (request.cause === "listing") return undefined;
  if (method !== GET && !mapsEveryMethod(request)) return undefined;
  if (request.isFolder) return request.path.endsWith("/") ? findIndex(request, prepare) : addSlash(request);
  if (!rules.fallback || request.entry || request.rewritten || rules.handler || request.isScript)
    return undefined;
  const found = lookUp(request, "fallback", rules.fallback.url, prepare);
  if (found instanceof Refusal) return found;
  if (found) request.adopt(found);
  return undefined;
}

function addSlash(request: InternalRequest): Refusal | undefined {
  if (!request.rules.addsDirectorySlash) return undefined;
  const url = request.absoluteUrl(`${escapePath(request.path, request.dialect.escapes)}/`);
  return redirection(301, "A folder's URL ends with a slash", url, SOURCE);
}

/**
 * Looks up each `DirectoryIndex` name. If none is found, the last refusal is returned, so that a listing never
 * replaces a refused index.
 */
function findIndex(request: InternalRequest, prepare: Prepare): Refusal | undefined {
  const { directoryIndex, indexRedirect } = request.rules;
  let denial: Refusal | undefined;
  for (const name of request.rewritten ? [] : directoryIndex) {
    const found = lookUp(request, "index", request.dialect.indexesAreUrls ? name : escapePath(name), prepare);
    if (found instanceof Refusal) {
      denial = found;
      if (isRedirect(found.status)) break;
    } else if (found && indexRedirect) {
      const url = request.absoluteUrl(escapePath(found.path, request.dialect.escapes));
      return redirection(indexRedirect, "DirectoryIndexRedirect is on", url, SOURCE);
    } else if (found) {
      if (request.dialect.hasFirstCgi && found.contentHandler?.name === CGI_HANDLER_NAME)
        showRedirect(request);
      request.adopt(found);
      return undefined;
    }
  }
  return denial;
}

/**
 * Looks up a URL, and returns the internal request that found its file, a refusal, or undefined if there is no file.
 */
function lookUp(
  request: InternalRequest,
  cause: "index" | "fallback",
  url: Bytes,
  prepare: Prepare,
): InternalRequest | Refusal | undefined {
  const found = request.internalRedirect(cause, localTarget(request, url, true));
  if (found.depth > MAX_REDIRECTS || ++request.shared.lookups > MAX_LOOKUPS) {
    const directive = cause === "index" ? "DirectoryIndex" : "FallbackResource";
    const source = { ...SOURCE, at: cause === "fallback" ? request.rules.fallback?.at : undefined };
    return new Refusal(
      500,
      `${directive} loops: ${url} is no file, and leads back to ${directive}`,
      [],
      source,
    );
  }
  const refusal = prepare(found);
  request.user ??= found.user;
  if (refusal) return refusal.status === 404 ? undefined : refusal;
  return found.proxy || found.entry?.stats.isFile() ? found : undefined;
}

/**
 * Gives an index the variables of an internal redirect, since Apache 1.2 reached an index by one and a CGI script
 * could tell.
 */
function showRedirect(request: InternalRequest): void {
  request.setEnv("REDIRECT_STATUS", `${request.status}`);
  request.setEnv("REDIRECT_URL", request.path);
  request.setEnv("REDIRECT_QUERY_STRING", request.readQuery());
}
