// The refusal of a script that no handler runs. Apache would often send its source instead.
import { type Bytes, toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { isTypeMapHandler } from "../../config/model/rules/negotiation.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { handlerOf } from "../rules/handler.ts";

const OWNER_MAY_EXECUTE = 0o100;

export function scriptRefusal(path: Bytes, cause: string, at?: Position): Refusal {
  const reason = `${cause} makes ${toText(path)} a script, which no back end runs, and its source is never sent`;
  return new Refusal(403, reason, [], { module: hasPhpName(path) ? "php" : "core", at });
}

/** `AddType text/html .php` tells what a script prints. It does not ask for the source of one that has missed its pool. */
function isTypedAsItsOutput({ filename = "", rules, forcedType }: InternalRequest, essence: Bytes): boolean {
  const hasPool = (rules.php?.namedPools?.length ?? 0) > 0;
  return hasPool && essence === "text/html" && hasPhpName(filename) && !(forcedType ?? rules.forceType);
}

/** Returns a 403 if a handler's name, a type, an extension or `XBitHack` makes the request's file a script. */
export function scriptWithoutHandler(request: InternalRequest): Refusal | undefined {
  const { filename = "", entry, rules, forcedHandler } = request;
  const named = handlerOf(request);
  const runsCode = named && !isTypeMapHandler(named);
  if (runsCode && forcedHandler) return scriptRefusal(filename, "The flag H", forcedHandler.at);
  if (runsCode && rules.handler) return scriptRefusal(filename, "SetHandler", rules.handler.at);
  if (!entry || request.isFolder) return undefined;
  const { runBy, handler, essence } = representationOf(request);
  if (runBy) return scriptRefusal(filename, runBy, handler);
  if (isTypedAsItsOutput(request, essence)) return scriptRefusal(filename, "Its extension");
  const isParsed = rules.xBitHack && essence === "text/html" && (entry.stats.mode & OWNER_MAY_EXECUTE) !== 0;
  return isParsed ? scriptRefusal(filename, "XBitHack") : undefined;
}
