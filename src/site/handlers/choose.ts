// The phase that chooses which handler makes the response.

import { scriptWithoutHandler } from "../guard/scripts.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { actionHandler, METHOD_HANDLER } from "./actions.ts";
import { cgiHandler } from "./cgi/cgi.ts";
import { DEFAULT_HANDLER } from "./default.ts";
import { interpretingHandler } from "./interpreted.ts";
import { phpHandler } from "./php/choose.ts";
import { proxyHandler } from "./proxy/proxy.ts";
import { statusHandler } from "./status.ts";
import { typeMapHandler } from "./type-map.ts";
import { wsgiHandler } from "./wsgi/choose.ts";

/** Returns the first handler that wants the request. */
function handlerFor(request: InternalRequest): ContentHandler | Refusal {
  return (
    statusHandler(request) ??
    proxyHandler(request) ??
    wsgiHandler(request) ??
    phpHandler(request) ??
    cgiHandler(request) ??
    interpretingHandler(request) ??
    actionHandler(request) ??
    // A script that no handler above runs is refused, so that the handlers below never send its source.
    scriptWithoutHandler(request) ??
    typeMapHandler(request) ??
    (request.rules.methodScripts.size > 0 ? METHOD_HANDLER : DEFAULT_HANDLER)
  );
}

export function chooseHandler(request: InternalRequest): Refusal | undefined {
  // A rewritten URL goes through the phases again.
  if (request.rewritten) return undefined;
  const chosen = handlerFor(request);
  // A lookup that found nothing is never handled, so it is not refused. Its handler only keeps `FallbackResource` away.
  if (chosen instanceof Refusal) return request.isLookup && !request.entry ? undefined : chosen;
  request.contentHandler = chosen;
  return undefined;
}
