// Apache's subrequests: what would become of another URL or file, for this client, short of sending it.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { baseName, folderOf, normalizePath } from "../../base/paths.ts";
import { TooManySubrequests } from "./interruptions.ts";
import { Refusal } from "./refusal.ts";
import type { Round, Target } from "./round.ts";

/** As in Apache, for internal redirects and for lookups. */
export const DEEPEST = 10;
/** Conditions that make subrequests run in those too, so they multiply. */
const MOST_SUBREQUESTS = 1000;

const NO_QUERY = { value: undefined };
const TOO_DEEP = new Refusal(500, `Subrequests are nested deeper than ${DEEPEST}`);

export interface Subrequest {
  readonly round: Round;
  readonly refusal: Refusal | undefined;
}

/** A URL from the configuration, which starts at the folder of the request's unless it begins with a slash. */
export function localTarget({ path, query }: Round, url: Bytes, keepsQuery: boolean): Target {
  const [, written = "", own] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  return {
    path: written.startsWith("/") ? written : escapePath(folderOf(path)) + written,
    query: own === undefined && keepsQuery ? query : { value: own },
  };
}

/** The URL's path, without what goes on past the file's name. */
export function pathToFile({ path, pathInfo }: Round): Bytes {
  return pathInfo !== "" && path.endsWith(pathInfo) ? path.slice(0, -pathInfo.length) : path;
}

function run(round: Round): Subrequest {
  const { shared } = round;
  if (++shared.subrequests > MOST_SUBREQUESTS)
    throw new TooManySubrequests(`The rules make more than ${MOST_SUBREQUESTS} subrequests for one request`);
  return { round, refusal: round.depth > DEEPEST ? TOO_DEEP : shared.prepare(round) };
}

/** Whether the round is itself a subrequest for the URL that made it, and so would ask for ever. */
export function isCircular({ isLookup, previous, path }: Round): boolean {
  return isLookup && previous?.path === path;
}

/** `url` is encoded, and may be relative. */
export function lookUpUrl(round: Round, url: Bytes): Subrequest {
  return run(round.internalRedirect("subrequest", localTarget(round, url, false)));
}

/**
 * `name` may be relative to the round's own file. Only a file beside that one has a URL, for `<Location>`:
 * `neighbour`, with the name for its last segment.
 */
export function lookUpFile(
  round: Round,
  name: Bytes,
  cause: "subrequest" | "variant" = "subrequest",
  neighbour: Bytes = pathToFile(round),
): Subrequest {
  const { path, pathInfo, mapping } = round;
  const folder = folderOf(round.filename ?? path);
  const filename = normalizePath(name.startsWith("/") ? name : folder + name);
  const isBeside = filename !== undefined && folderOf(filename) === folder;
  const isVariant = cause === "variant";
  const rest = isVariant ? pathInfo : "";
  const found = round.internalRedirect(cause, {
    path: isBeside ? escapePath(folderOf(neighbour) + baseName(filename) + rest) : "",
    query: isVariant ? round.query : NO_QUERY,
  });
  if (filename === undefined || filename.includes("\0"))
    return { round: found, refusal: new Refusal(403, "The subrequest names no file") };
  found.mapTo(filename + rest, mapping);
  found.documentRoot = round.documentRoot;
  return run(found);
}

/** For a condition. As in Apache, the file's URL is made from the request's, path info and all. */
export function lookUpTestedFile(round: Round, name: Bytes): Subrequest {
  return lookUpFile(round, name, "subrequest", round.path);
}

/** The test `-U`: the client may ask for the URL. As in Apache, there need be no file. */
export function isAccessibleUrl(round: Round, url: Bytes): boolean {
  return !isCircular(round) && (lookUpUrl(round, url).refusal?.status ?? 200) < 400;
}

/** The test `-F`: the file exists, and the client may have it. */
export function isAccessibleFile(round: Round, name: Bytes): boolean {
  if (isCircular(round)) return false;
  const { round: found, refusal } = lookUpTestedFile(round, name);
  return !refusal && !found.rewritten && found.entry !== undefined;
}
