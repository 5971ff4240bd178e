import { toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import type { Server } from "../../config/model/config.ts";
import { type Handler, isDefaultHandler, isNoHandler } from "../../config/model/rules/handlers.ts";
import { Refusal } from "../refusal.ts";
import { fillPieces } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** Returns the handler that the rules name for the request's file, which is Apache's `r->handler`. */
export function handlerOf(request: InternalRequest): Handler | undefined {
  const { handler, handlers, handlerUndone } = request.rules;
  const named = request.forcedHandler ?? handler ?? handlerUndone;
  if (named && isDefaultHandler(named.name)) return undefined;
  if (named && named !== handlerUndone) return named;
  if (handlers.size === 0 || request.isFolder) return undefined;
  const extensions = baseName(request.filename ?? "")
    .toLowerCase()
    .split(".");
  return extensions
    .slice(1)
    .map((extension) => handlers.get(extension))
    .findLast(Boolean);
}

/** Fills in the variables of `SetHandler`, and notes the handler for `%{HANDLER}` and the logs. */
export function nameHandler(request: InternalRequest): Refusal | undefined {
  const { rules } = request;
  if (rules.handler?.computed) {
    const { computed, ...handler } = rules.handler;
    const pieces = fillPieces(request, computed);
    // A variable may be the whole handler. As a later part of an address it is limited to safe characters, so that it
    // cannot lead elsewhere.
    const strays = pieces.slice(1).some(({ value, isOwn }) => !isOwn && /[^\w.:-]|\.\./.test(value));
    const name = toText(pieces.map(({ value }) => value).join(""));
    if (strays)
      return new Refusal(403, `A variable would make the handler ${name}`, [], {
        module: "core",
        at: handler.at,
      });
    request.rules =
      name === "" || isNoHandler(name)
        ? { ...rules, handler: undefined, handlerUndone: { ...handler, name } }
        : { ...rules, handler: { ...handler, name } };
  }
  request.chosenHandler = handlerOf(request)?.name ?? (request.isFolder ? "httpd/unix-directory" : undefined);
  return undefined;
}

/** Returns whether a line is from a `.htaccess`, whose author may not be trusted with the server's configuration. */
export function isHtaccessLine({ settings }: Server, { file }: Position): boolean {
  return settings.accessFileNames.some((name) => file.endsWith(`/${toText(name)}`));
}

export function isProxyHandler(handler: Handler | undefined): handler is Handler {
  return handler !== undefined && /^proxy:/i.test(handler.name);
}
