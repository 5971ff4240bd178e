// Finds the URL or the file that an element names. Every guard applies to it, as it would to a request for it.

import { type Bytes, toText } from "../../base/bytes.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import { ElementError } from "../../lang/includes/values.ts";
import { CGI_HANDLER, shellHandler } from "../handlers/cgi/cgi.ts";
import { representationOf } from "../headers/types.ts";
import type { Refusal } from "../refusal.ts";
import type { ReadonlyEnv } from "../request/env.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { lookUpFile, lookUpUrl } from "../request/subrequests.ts";

/** Returns whether a file name is relative, and never leaves its folder. */
function staysBelow(name: Bytes): boolean {
  let depth = 0;
  for (const segment of name.split("/")) {
    if (segment !== "" && segment !== ".") depth += segment === ".." ? -1 : 1;
    if (depth < 0) return false;
  }
  return !name.startsWith("/");
}

export function failureOf(name: Bytes, { status, reason }: Refusal): ElementError {
  return new ElementError(`"${toText(name)}" gets ${status}: ${reason}`);
}

/** Looks up the value of the attribute `file` or `virtual`. It throws `ElementError` if the client may not have it. */
export function findTarget(page: InternalRequest, isFile: boolean, name: Bytes): InternalRequest {
  if (isFile && !staysBelow(name))
    throw new ElementError(`"${toText(name)}" is outside the page's folder, so name its URL with virtual=`);
  const { request, refusal } = isFile ? lookUpFile(page, name, "include") : lookUpUrl(page, name, "include");
  if (refusal) throw failureOf(name, refusal);
  return request;
}

export function mayExec({ rules }: InternalRequest): boolean {
  return (rules.options & Option.includesExec) !== 0;
}

/** Returns whether a page is the part's own file, or is itself included by that file. */
function isInside(page: InternalRequest | undefined, part: InternalRequest): boolean {
  return page !== undefined && (page.filename === part.filename || isInside(page.includedBy, part));
}

/** Returns the subrequest for `include`. */
export function findIncluded(page: InternalRequest, isFile: boolean, name: Bytes): InternalRequest {
  const part = findTarget(page, isFile, name);
  const { type = "text/plain" } = representationOf(part);
  if (!mayExec(page) && part.entry && !part.isFolder && !type.startsWith("text/"))
    throw new ElementError(`"${toText(name)}" is ${type}, and Options IncludesNOEXEC allows only text`);
  if (page.dialect.hasFirstIncludes && isInside(page, part))
    throw new ElementError(`"${toText(name)}" would include itself`);
  return part;
}

/** Returns the subrequest for `exec cgi`. The script gets the page's own path info and query. */
export function findScript(page: InternalRequest, url: Bytes): InternalRequest {
  const part = findTarget(page, false, url);
  if (!part.entry?.stats.isFile()) throw new ElementError(`There is no script "${toText(url)}"`);
  if (part.pathInfo !== "" || part.readQuery() !== undefined)
    throw new ElementError(
      `exec cgi takes no path info and no query, so write include virtual="${toText(url)}"`,
    );
  part.pathInfo = page.pathInfo;
  part.query = page.query;
  part.contentHandler = CGI_HANDLER;
  return part;
}

/** Returns the subrequest for `exec cmd`. It names no URL, so it goes through no phase. */
export function commandOf(page: InternalRequest, command: Bytes, variables: ReadonlyEnv): InternalRequest {
  const part = page.internalRedirect("include", page.target);
  part.contentHandler = shellHandler(page, command, new Map(variables));
  return part;
}
