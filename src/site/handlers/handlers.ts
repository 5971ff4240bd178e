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
import { finishFields, SERVER } from "../headers/fields.ts";
import { representationOf } from "../headers/types.ts";
import { mapsEveryMethod, type Prepare } from "../map/indexes.ts";
import { targetOfHandler } from "../map/proxy/handler.ts";
import { isTypeMap } from "../negotiation/maps.ts";
import type { Outcome } from "../request/context.ts";
import { hasControls, Refusal } from "../request/refusal.ts";
import { Round } from "../request/round.ts";
import type { Disk } from "../rules/disk.ts";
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

function allowed({ dialect }: Round): Field {
  return ["Allow", dialect.mapsEveryMethod ? "HEAD,GET,POST,OPTIONS" : "GET, HEAD, OPTIONS"];
}

function notAllowed(round: Round): Refusal {
  const allow = allowed(round);
  return new Refusal(405, `Only these methods are served: ${allow[1]}`, [allow]);
}

/** The methods that are refused before any folder's rules are read. */
export function refuseMethod(round: Round): Refusal | undefined {
  if (round.proxy || mapsEveryMethod(round)) return round.method === TRACE ? notAllowed(round) : undefined;
  return round.method > PATCH ? UNKNOWN : undefined;
}

export function optionsResponse(round: Round): Outcome {
  const fields = finishFields(round, {
    status: 200,
    fields: [SERVER, allowed(round)],
    lasting: [],
    type: round.entry && representationOf(round).type,
  });
  return round.conclude(
    new Response(
      200,
      fields.filter(([, value]) => !hasControls(value)),
    ),
    undefined,
  );
}

/** With `Max-Forwards: 0`, an `OPTIONS` request asks about the proxy itself. */
function isLastHop({ method, inputs }: Round): boolean {
  return method === OPTIONS && inputs.header("max-forwards") === "0";
}

function runApplication(round: Round, application: PhpPool | Handler): Outcome | Refusal {
  if ("address" in application) return runInPool(round, application);
  const target = targetOfHandler(round, application);
  return target instanceof Refusal ? target : forwardToBackend(round, target);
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
  handle(round: Round): Eventually<Outcome | Refusal | Round> {
    if (round.proxy) return isLastHop(round) ? optionsResponse(round) : forwardToBackend(round, round.proxy);
    if (round.application) return runApplication(round, round.application);
    const { method, entry, filename = "", pathInfo, rules, dialect } = round;
    if (isStatusHandler(rules.handler)) return sendStatus(round, this.readStatus);
    const mapped = isTypeMap(round) ? followTypeMap(round) : undefined;
    if (mapped instanceof Refusal || mapped instanceof Round) return mapped;
    if (method === OPTIONS) return optionsResponse(round);
    if (method !== GET && !(method === POST && dialect.mapsEveryMethod))
      return method === UNKNOWN_METHOD ? UNKNOWN : notAllowed(round);
    if (mapped) return send(round, mapped, filename);
    if (!entry || (pathInfo !== "" && !rules.acceptsPathInfo) || (round.isFolder && method !== GET))
      return new Refusal(404, `There is no ${toText(filename + pathInfo)}`);

    if (!round.isFolder) {
      const found = fileVariant(round, entry, this.disk, this.contents);
      return found instanceof Refusal ? found : send(round, ...found);
    }
    if (!(rules.options & Option.indexes) || (round.failure && !dialect.mapsEveryMethod))
      return new Refusal(403, `${toText(filename)} has no index file, and Options has no Indexes`, [], {
        module: "autoindex",
        at: rules.optionsAt,
      });
    if (!rules.hasListings)
      return new Refusal(
        403,
        `${toText(filename)} has no index file, and no LoadModule names autoindex_module`,
      );
    return new Listing(round, this.prepare, this.contents)
      .build(entry)
      .then((page) => (page instanceof Refusal ? page : send(round, pageVariant(round, page, LISTING))));
  }
}

function send(round: Round, variant: Variant, filename?: string): Eventually<Outcome | Refusal> {
  return when(sendVariant(round, variant), (sent) =>
    sent instanceof Refusal ? sent : round.conclude(sent, filename),
  );
}
