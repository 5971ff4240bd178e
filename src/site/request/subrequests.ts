// Apache's subrequests: what would become of another URL or file, for this client, short of sending it.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { baseName, folderOf, normalizePath } from "../../base/paths.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest, Target } from "./internal-request.ts";
import { TooManySubrequests } from "./interruptions.ts";

/** As in Apache, for internal redirects and for lookups. */
export const MAX_REDIRECTS = 10;
/** Conditions that make subrequests run in those too, so they multiply. */
const MAX_SUBREQUESTS = 1000;

const NO_QUERY = { value: undefined };
const TOO_DEEP = new Refusal(500, `Subrequests are nested deeper than ${MAX_REDIRECTS}`);

export interface Subrequest {
  readonly request: InternalRequest;
  readonly refusal: Refusal | undefined;
}

/** A URL from the configuration, which starts at the folder of the request's unless it begins with a slash. */
export function localTarget({ path, query }: InternalRequest, url: Bytes, keepsQuery: boolean): Target {
  const [, written = "", own] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  return {
    path: written.startsWith("/") ? written : escapePath(folderOf(path)) + written,
    query: own === undefined && keepsQuery ? query : { value: own },
  };
}

/** The URL's path, without what goes on past the file's name. */
export function pathToFile({ path, pathInfo }: InternalRequest): Bytes {
  return pathInfo !== "" && path.endsWith(pathInfo) ? path.slice(0, -pathInfo.length) : path;
}

function run(request: InternalRequest): Subrequest {
  const { shared } = request;
  if (++shared.subrequests > MAX_SUBREQUESTS)
    throw new TooManySubrequests(`The rules make more than ${MAX_SUBREQUESTS} subrequests for one request`);
  return { request, refusal: request.depth > MAX_REDIRECTS ? TOO_DEEP : shared.prepare(request) };
}

/** Whether the round is itself a subrequest for the URL that made it, and so would ask for ever. */
export function isCircular({ isLookup, previous, path }: InternalRequest): boolean {
  return isLookup && previous?.path === path;
}

/** `url` is encoded, and may be relative. */
export function lookUpUrl(request: InternalRequest, url: Bytes): Subrequest {
  return run(request.internalRedirect("subrequest", localTarget(request, url, false)));
}

/**
 * `name` may be relative to the round's own file. Only a file beside that one has a URL, for `<Location>`:
 * `neighbour`, with the name for its last segment.
 */
export function lookUpFile(
  request: InternalRequest,
  name: Bytes,
  cause: "subrequest" | "variant" = "subrequest",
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

/** For a condition. As in Apache, the file's URL is made from the request's, path info and all. */
export function lookUpTestedFile(request: InternalRequest, name: Bytes): Subrequest {
  return lookUpFile(request, name, "subrequest", request.path);
}

/** The test `-U`: the client may ask for the URL. As in Apache, there need be no file. */
export function isAccessibleUrl(request: InternalRequest, url: Bytes): boolean {
  return !isCircular(request) && (lookUpUrl(request, url).refusal?.status ?? 200) < 400;
}

/** The test `-F`: the file exists, and the client may have it. */
export function isAccessibleFile(request: InternalRequest, name: Bytes): boolean {
  if (isCircular(request)) return false;
  const { request: found, refusal } = lookUpTestedFile(request, name);
  return !refusal && !found.rewritten && found.entry !== undefined;
}
