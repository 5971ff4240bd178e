// The handler `type-map`: a file that lists the variants of a resource.
import { escapePath } from "../../base/escape.ts";
import { folderOf } from "../../base/paths.ts";
import { contentOf } from "../content.ts";
import { representationOf } from "../headers/types.ts";
import { chooseFromMap, isTypeMap } from "../negotiation/maps.ts";
import { SOURCE } from "../negotiation/negotiate.ts";
import type { MapRecord } from "../negotiation/type-map.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler, HandlerResult, Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { MAX_REDIRECTS, pathToFile } from "../request/subrequests.ts";
import { otherMethod } from "./default.ts";
import { contentReply } from "./files.ts";

const TYPE_MAP_HANDLER: ContentHandler = { runsFile: false, handle: followTypeMap };

export function typeMapHandler(request: InternalRequest): ContentHandler | undefined {
  return isTypeMap(request) ? TYPE_MAP_HANDLER : undefined;
}

/** Returns the internal redirect to the variant that suits the client, or its content if the map holds that itself. */
function followTypeMap(request: InternalRequest): HandlerResult {
  const record = chooseFromMap(request, request);
  if (record instanceof Refusal) return record;
  if (record.body !== undefined) return otherMethod(request) ?? recordReply(request, record);
  if (request.depth >= MAX_REDIRECTS)
    return new Refusal(500, `Type maps loop: there were ${MAX_REDIRECTS} internal redirects`, [], SOURCE);
  const path = escapePath(folderOf(pathToFile(request))) + record.name + escapePath(request.pathInfo);
  return request.internalRedirect("type-map", { path, query: request.query });
}

function recordReply(request: InternalRequest, { type, languages, encoding, body = "" }: MapRecord): Reply {
  const representation = {
    type: type.charset ? `${type.name}; charset=${type.charset}` : type.name,
    encodings: encoding ? [encoding] : [],
    languages: languages.length > 0 ? languages : representationOf(request).languages,
  };
  return contentReply(request, contentOf(Buffer.from(body, "latin1")), representation, request.filename);
}
