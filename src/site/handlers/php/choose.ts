// This file decides which files `PhpFpm` gives to its pool.
import { toText } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import { isModPhpName, type PhpPool } from "../../../config/model/rules/php.ts";
import { representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { ContentHandler } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { handlerOf } from "../../rules/handler.ts";
import { runInPool } from "./php.ts";

const PHP_HANDLER: ContentHandler = {
  runsFile: true,
  name: "application/x-httpd-php",
  handle: (request) => runInPool(request, request.rules.php?.pool as PhpPool),
};

/** Returns the handler for a file that `PhpFpm` runs, or a refusal for a PHP file that the rules keep from running. */
export function phpHandler(request: InternalRequest): ContentHandler | Refusal | undefined {
  const { rules, filename = "", entry } = request;
  const { pool, engine } = rules.php ?? {};
  if (!pool) return undefined;
  const handler = handlerOf(request);
  if (handler && !isModPhpName(handler.name)) return undefined;
  const isNamedPhp = !request.isFolder && filename.endsWith(".php");
  // A configuration for `mod_php` may keep uploads from running by `RemoveType` or another type.
  const runsByName =
    isNamedPhp && !(pool.isImplied && (rules.types.has("php") || rules.forceType || request.forcedType));
  const isFile = entry?.stats.isFile() ?? false;
  if (!handler && !runsByName && !(isFile && isModPhpName(representationOf(request).essence)))
    return undefined;

  const notRun = (cause: string, at?: Position): Refusal | undefined => {
    const reason = `${cause} keeps ${toText(filename)} from running, and its source is never sent`;
    return isFile ? new Refusal(403, reason, [], { module: "php", at }) : undefined;
  };
  if (engine?.isOn === false) return notRun("php_flag engine off", engine.at) ?? PHP_HANDLER;
  if (request.forcedHandler) return handler ? PHP_HANDLER : notRun("The flag H", request.forcedHandler.at);
  if (rules.handlerUndone) return notRun("SetHandler", rules.handlerUndone.at);
  return isNamedPhp && !handler && rules.handlers.has("php") ? notRun("RemoveHandler") : PHP_HANDLER;
}
