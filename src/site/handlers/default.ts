// Apache's default handler, which sends a file or lists a folder, and the methods that it knows.

import { toText } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import { GET, methodBit, UNKNOWN_METHOD } from "../../http/methods.ts";
import { type Field, NO_BODY } from "../../http/response.ts";
import type { DiskEntry } from "../disk/entry.ts";
import { scriptRefusal } from "../guard/scripts.ts";
import { representationOf } from "../headers/types.ts";
import { mapsEveryMethod } from "../map/indexes.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler, Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { isParsed } from "../rules/includes.ts";
import { fileReply } from "./files.ts";
import { listingReply } from "./listing/listing.ts";

const POST = methodBit("POST");
const OPTIONS = methodBit("OPTIONS");
const TRACE = methodBit("TRACE");
/** The method with the highest bit that Apache 1.2 knows. */
const PATCH = methodBit("PATCH");

const UNKNOWN = new Refusal(501, "The method is unknown");

export const DEFAULT_HANDLER: ContentHandler = {
  runsFile: false,
  handle: (request) => otherMethod(request) ?? sendEntry(request),
};

function allowed({ dialect }: InternalRequest): Field {
  return ["Allow", dialect.mapsEveryMethod ? "HEAD,GET,POST,OPTIONS" : "GET, HEAD, OPTIONS"];
}

function notAllowed(request: InternalRequest): Refusal {
  const allow = allowed(request);
  return new Refusal(405, `Only these methods are served: ${allow[1]}`, [allow]);
}

/** The phase that refuses some methods before any folder's rules are read. */
export function refuseMethod(request: InternalRequest): Refusal | undefined {
  if (request.proxy || mapsEveryMethod(request))
    return request.method === TRACE ? notAllowed(request) : undefined;
  return request.method > PATCH ? UNKNOWN : undefined;
}

export function optionsReply(request: InternalRequest): Reply {
  const type = request.entry && representationOf(request).type;
  return { status: 200, fields: [allowed(request)], body: NO_BODY, type };
}

/** Returns the result for a method that does not fetch content, or undefined for one that does. */
export function otherMethod(request: InternalRequest): Reply | Refusal | undefined {
  const { method, dialect } = request;
  if (method === GET || (method === POST && dialect.mapsEveryMethod)) return undefined;
  if (method === OPTIONS) return optionsReply(request);
  if (method === UNKNOWN_METHOD) return UNKNOWN;
  if (dialect.mapsEveryMethod) return notAllowed(request);
  // Apache 1.2 gave these other statuses, which decide the error document that a form's request gets.
  if (request.isFolder) return new Refusal(501, "A folder with no index takes only GET");
  return method === POST && !request.entry ? undefined : notAllowed(request);
}

function sendEntry(request: InternalRequest): Eventually<Reply | Refusal> {
  const { method, entry, filename = "", pathInfo, isFolder } = request;
  if (!entry || (pathInfo !== "" && !takesPathInfo(request)) || (isFolder && method !== GET))
    return new Refusal(404, `There is no ${toText(filename + pathInfo)}`);
  // The handlers for as-is files and image maps pass a `POST` on to this one, even for a script.
  if (request.isScript && (request.mapping?.isScript || hasPhpName(filename)))
    return scriptRefusal(filename, "Its name or its folder");
  return isFolder ? sendFolder(request, entry) : fileReply(request, entry);
}

/**
 * Returns whether a request may have path info. A file takes no path info unless `AcceptPathInfo` says so. In Apache
 * 1.2, a page with includes does.
 */
function takesPathInfo(request: InternalRequest): boolean {
  const { rules, dialect } = request;
  return (
    rules.acceptsPathInfo ?? (dialect.hasFirstIncludes && isParsed(request, representationOf(request).type))
  );
}

function sendFolder(request: InternalRequest, folder: DiskEntry): Eventually<Reply | Refusal> {
  const { filename = "", rules, failure, dialect } = request;
  const hasNoIndex = `${toText(filename)} has no index file`;
  if (!rules.hasListings) return new Refusal(404, `${hasNoIndex}, and no LoadModule names autoindex_module`);
  if (rules.options & Option.indexes && (!failure || dialect.mapsEveryMethod))
    return listingReply(request, folder);
  const source = { module: "autoindex", at: rules.optionsAt };
  return new Refusal(403, `${hasNoIndex}, and Options has no Indexes`, [], source);
}
