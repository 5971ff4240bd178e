// The last phase: a response for what the others have found.

import { toText } from "../../base/bytes.ts";
import { type Eventually, when } from "../../base/eventually.ts";
import type { Handler } from "../../config/model/rules/handlers.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import type { PhpPool } from "../../config/model/rules/php.ts";
import { isStatusHandler } from "../../config/model/rules/status.ts";
import { GET, methodBit, UNKNOWN_METHOD } from "../../http/methods.ts";
import { type Field, Response } from "../../http/response.ts";
import type { ReadStatus } from "../../status/status.ts";
import type { Disk } from "../disk/disk.ts";
import { finishFields, SERVER } from "../headers/fields.ts";
import { representationOf } from "../headers/types.ts";
import { mapsEveryMethod, type Prepare } from "../map/indexes.ts";
import { targetOfHandler } from "../map/proxy/handler.ts";
import { isTypeMap } from "../negotiation/maps.ts";
import { hasControls, Refusal } from "../refusal.ts";
import type { Outcome } from "../request/context.ts";
import { InternalRequest } from "../request/internal-request.ts";
import { Contents } from "./files/contents.ts";
import { sendVariant, type Variant } from "./files/file-response.ts";
import { fileVariant, pageVariant } from "./files/variants.ts";
import { LISTING, Listing } from "./listing/listing.ts";
import { runInPool } from "./php/php.ts";
import { forwardToBackend } from "./proxy/proxy.ts";
import { sendStatus } from "./status.ts";
import { followTypeMap } from "./type-map.ts";

const POST = methodBit("POST");
const OPTIONS = methodBit("OPTIONS");
const TRACE = methodBit("TRACE");
/** Apache 1.2 knows no method with a higher bit. */
const PATCH = methodBit("PATCH");

const UNKNOWN = new Refusal(501, "The method is unknown");

function allowed({ dialect }: InternalRequest): Field {
  return ["Allow", dialect.mapsEveryMethod ? "HEAD,GET,POST,OPTIONS" : "GET, HEAD, OPTIONS"];
}

function notAllowed(request: InternalRequest): Refusal {
  const allow = allowed(request);
  return new Refusal(405, `Only these methods are served: ${allow[1]}`, [allow]);
}

/** The methods that are refused before any folder's rules are read. */
export function refuseMethod(request: InternalRequest): Refusal | undefined {
  if (request.proxy || mapsEveryMethod(request))
    return request.method === TRACE ? notAllowed(request) : undefined;
  return request.method > PATCH ? UNKNOWN : undefined;
}

export function optionsResponse(request: InternalRequest): Outcome {
  const fields = finishFields(request, {
    status: 200,
    fields: [SERVER, allowed(request)],
    alwaysFields: [],
    type: request.entry && representationOf(request).type,
  });
  return request.conclude(
    new Response(
      200,
      fields.filter(([, value]) => !hasControls(value)),
    ),
    undefined,
  );
}

/** With `Max-Forwards: 0`, an `OPTIONS` request asks about the proxy itself. */
function isLastHop({ method, inputs }: InternalRequest): boolean {
  return method === OPTIONS && inputs.header("max-forwards") === "0";
}

function runApplication(request: InternalRequest, application: PhpPool | Handler): Outcome | Refusal {
  if ("address" in application) return runInPool(request, application);
  const target = targetOfHandler(request, application);
  return target instanceof Refusal ? target : forwardToBackend(request, target);
}

export class Handlers {
  private readonly contents = new Contents();
  private readonly disk: Disk;
  private readonly prepare: Prepare;
  private readonly readStatus: ReadStatus | undefined;

  constructor(disk: Disk, prepare: Prepare, readStatus: ReadStatus | undefined) {
    this.readStatus = readStatus;
    this.disk = disk;
    this.prepare = prepare;
  }

  /** A round comes back for an internal redirect. */
  handle(request: InternalRequest): Eventually<Outcome | Refusal | InternalRequest> {
    if (request.proxy)
      return isLastHop(request) ? optionsResponse(request) : forwardToBackend(request, request.proxy);
    if (request.application) return runApplication(request, request.application);
    const { method, entry, filename = "", pathInfo, rules, dialect } = request;
    if (isStatusHandler(rules.handler)) return sendStatus(request, this.readStatus);
    const mapped = isTypeMap(request) ? followTypeMap(request) : undefined;
    if (mapped instanceof Refusal || mapped instanceof InternalRequest) return mapped;
    if (method === OPTIONS) return optionsResponse(request);
    if (method !== GET && !(method === POST && dialect.mapsEveryMethod))
      return method === UNKNOWN_METHOD ? UNKNOWN : notAllowed(request);
    if (mapped) return send(request, mapped, filename);
    if (!entry || (pathInfo !== "" && !rules.acceptsPathInfo) || (request.isFolder && method !== GET))
      return new Refusal(404, `There is no ${toText(filename + pathInfo)}`);

    if (!request.isFolder) {
      const found = fileVariant(request, entry, this.disk, this.contents);
      return found instanceof Refusal ? found : send(request, ...found);
    }
    if (!(rules.options & Option.indexes) || (request.failure && !dialect.mapsEveryMethod))
      return new Refusal(403, `${toText(filename)} has no index file, and Options has no Indexes`, [], {
        module: "autoindex",
        at: rules.optionsAt,
      });
    if (!rules.hasListings)
      return new Refusal(
        403,
        `${toText(filename)} has no index file, and no LoadModule names autoindex_module`,
      );
    return new Listing(request, this.prepare, this.contents)
      .build(entry)
      .then((page) => (page instanceof Refusal ? page : send(request, pageVariant(request, page, LISTING))));
  }
}

function send(request: InternalRequest, variant: Variant, filename?: string): Eventually<Outcome | Refusal> {
  return when(sendVariant(request, variant), (sent) =>
    sent instanceof Refusal ? sent : request.conclude(sent, filename),
  );
}
