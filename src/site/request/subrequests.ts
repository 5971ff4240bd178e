// Subrequests, which take another URL or file through the phases for the same client, without running its handler.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { baseName, folderOf, normalizePath } from "../../base/paths.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest, InternalTarget } from "./internal-request.ts";
import { TooManySubrequests } from "./interruptions.ts";

/** How deep internal redirects may go, and how deep subrequests may. It is Apache's default. */
export const MAX_REDIRECTS = 10;
/** How many subrequests one request may make. The conditions that make them run inside them too, so they multiply. */
const MAX_SUBREQUESTS = 1000;

const NO_QUERY = { value: undefined };
const TOO_DEEP = new Refusal(500, `Subrequests are nested deeper than ${MAX_REDIRECTS}`);

export interface Subrequest {
  readonly request: InternalRequest;
  readonly refusal: Refusal | undefined;
}

/** Resolves a local URL from the configuration. Without a first slash, it is relative to the request's folder. */
export function localTarget(
  { path, query }: InternalRequest,
  url: Bytes,
  keepsQuery: boolean,
): InternalTarget {
  const [, written = "", own] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  return {
    path: written.startsWith("/") ? written : escapePath(folderOf(path)) + written,
    query: own === undefined && keepsQuery ? query : { value: own },
  };
}

/** Returns the URL's path without its path info. */
export function pathToFile({ path, pathInfo }: InternalRequest): Bytes {
  return pathInfo !== "" && path.endsWith(pathInfo) ? path.slice(0, -pathInfo.length) : path;
}

function run(request: InternalRequest): Subrequest {
  const { shared } = request;
  if (++shared.subrequests > MAX_SUBREQUESTS)
    throw new TooManySubrequests(`The rules make more than ${MAX_SUBREQUESTS} subrequests for one request`);
  return { request, refusal: request.depth > MAX_REDIRECTS ? TOO_DEEP : shared.prepare(request) };
}

/** Returns whether the request is a subrequest for the very URL that made it. Another subrequest from it would never end. */
export function isCircular({ isLookup, previous, path }: InternalRequest): boolean {
  return isLookup && previous?.path === path;
}

/** Makes a subrequest for a URL, which is percent-encoded and may be relative. */
export function lookUpUrl(
  request: InternalRequest,
  url: Bytes,
  cause: "subrequest" | "include" = "subrequest",
): Subrequest {
  return run(request.internalRedirect(cause, localTarget(request, url, false)));
}

/**
 * Makes a subrequest for a file, whose name may be relative to the request's own file. Only a file in the same folder gets
 * a URL for `<Location>` to match: that of `neighbour`, with its last segment replaced.
 */
export function lookUpFile(
  request: InternalRequest,
  name: Bytes,
  cause: "subrequest" | "variant" | "include" = "subrequest",
  neighbour: Bytes = pathToFile(request),
): Subrequest {
  const { path, pathInfo, mapping } = request;
  const folder = folderOf(request.filename ?? path);
  const filename = normalizePath(name.startsWith("/") ? name : folder + name);
  const isBeside = filename !== undefined && folderOf(filename) === folder;
  const isVariant = cause === "variant";
  const rest = isVariant ? pathInfo : "";
  const found = request.internalRedirect(cause, {
    path: isBeside ? escapePath(folderOf(neighbour) + baseName(filename) + rest) : "",
    query: isVariant ? request.query : NO_QUERY,
  });
  if (filename === undefined || filename.includes("\0"))
    return { request: found, refusal: new Refusal(403, "The subrequest names no file") };
  found.mapTo(filename + rest, mapping);
  found.documentRoot = request.documentRoot;
  return run(found);
}

/** Makes a subrequest for a file that a condition tests. As in Apache, its URL is made from the request's whole path. */
export function lookUpTestedFile(request: InternalRequest, name: Bytes): Subrequest {
  return lookUpFile(request, name, "subrequest", request.path);
}

/** The test `-U`, which holds if the client may ask for the URL. As in Apache, there need be no file. */
export function isAccessibleUrl(request: InternalRequest, url: Bytes): boolean {
  return !isCircular(request) && (lookUpUrl(request, url).refusal?.status ?? 200) < 400;
}

/** The test `-F`, which holds if the file exists and the client may have it. */
export function isAccessibleFile(request: InternalRequest, name: Bytes): boolean {
  if (isCircular(request)) return false;
  const { request: found, refusal } = lookUpTestedFile(request, name);
  return !refusal && !found.rewritten && found.entry !== undefined;
}
