import { escapePath } from "../../base/escape.ts";
import { folderOf } from "../../base/paths.ts";
import { type Representation, representationOf } from "../headers/types.ts";
import { chooseFromMap } from "../negotiation/maps.ts";
import { SOURCE } from "../negotiation/negotiate.ts";
import type { MapRecord } from "../negotiation/type-map.ts";
import { hasControls, Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { MAX_REDIRECTS, pathToFile } from "../request/subrequests.ts";
import { digest } from "./files/contents.ts";
import type { Variant } from "./files/file-response.ts";
import { pageVariant } from "./files/variants.ts";

/** The round for the URL that a type map chooses, or the content that it holds for this client. */
export function followTypeMap(request: InternalRequest): InternalRequest | Variant | Refusal {
  const record = chooseFromMap(request, request);
  if (record instanceof Refusal) return record;
  if (record.body !== undefined) return bodyOf(request, record);
  if (request.depth >= MAX_REDIRECTS)
    return new Refusal(500, `Type maps loop: there were ${MAX_REDIRECTS} internal redirects`, [], SOURCE);
  const path = escapePath(folderOf(pathToFile(request))) + record.name + escapePath(request.pathInfo);
  return request.internalRedirect("type-map", { path, query: request.query });
}

function bodyOf(
  request: InternalRequest,
  { type, languages, encoding, body = "" }: MapRecord,
): Variant | Refusal {
  const { rules, dialect } = request;
  const charset = type.charset || (dialect.textTypes.test(type.name) ? rules.charset : undefined);
  const representation: Representation = {
    type: type.name,
    fullType: charset ? `${type.name}; charset=${charset}` : type.name,
    essence: type.name,
    encodings: encoding ? [encoding] : [],
    languages: languages.length > 0 ? languages : representationOf(request).languages,
    filters: [],
    runBy: undefined,
  };
  if (hasControls([representation.fullType, encoding, ...languages].join()))
    return new Refusal(500, "The type map would put a control character in a header", [], SOURCE);
  const bytes = Buffer.from(body, "latin1");
  return pageVariant(request, { bytes, tag: digest(bytes), modified: 0 }, representation);
}
