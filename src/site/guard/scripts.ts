// The refusal of a script that no handler runs. Apache would often send its source instead.

import { type Bytes, toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { hasPhpName } from "../../config/model/rules/php.ts";
import { representationOf, sendsFile } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { handlerOf } from "../rules/handler.ts";
import { isMarkedExecutable } from "../rules/includes.ts";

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
  const runsCode = named && !sendsFile(named, rules);
  if (runsCode && forcedHandler) return scriptRefusal(filename, "The flag H", forcedHandler.at);
  if (runsCode && rules.handler) return scriptRefusal(filename, "SetHandler", rules.handler.at);
  if (!entry || request.isFolder) return undefined;
  const { runBy, handler, essence } = representationOf(request);
  if (runBy) return scriptRefusal(filename, runBy, handler);
  if (isTypedAsItsOutput(request, essence)) return scriptRefusal(filename, "Its extension");
  return !rules.hasIncludes && isMarkedExecutable(request, essence)
    ? scriptRefusal(filename, "XBitHack")
    : undefined;
}
