import { toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import type { Server } from "../../config/model/config.ts";
import { type Handler, isDefaultHandler, isNoHandler } from "../../config/model/rules/handlers.ts";
import { fillPieces } from "../request/expressions.ts";
import { Refusal } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";

/** The handler that the rules name for the round's file: Apache's `r->handler`. */
export function handlerOf(round: Round): Handler | undefined {
  const { handler, handlers, handlerUndone } = round.rules;
  const named = round.forcedHandler ?? handler ?? handlerUndone;
  if (named && isDefaultHandler(named.name)) return undefined;
  if (named && named !== handlerUndone) return named;
  if (handlers.size === 0 || round.isFolder) return undefined;
  const extensions = baseName(round.filename ?? "")
    .toLowerCase()
    .split(".");
  return extensions
    .slice(1)
    .map((extension) => handlers.get(extension))
    .findLast(Boolean);
}

/** Fills in the variables of `SetHandler`, and notes the handler for `%{HANDLER}` and the logs. */
export function chooseHandler(round: Round): Refusal | undefined {
  const { rules } = round;
  if (rules.handler?.computed) {
    const { computed, ...handler } = rules.handler;
    const pieces = fillPieces(round, computed);
    // A variable may be the whole handler. Inside a back end's address, it may not make that another kind of place.
    const strays = pieces.slice(1).some(({ value, isOwn }) => !isOwn && /[^\w.:-]|\.\./.test(value));
    const name = toText(pieces.map(({ value }) => value).join(""));
    if (strays)
      return new Refusal(403, `A variable would make the handler ${name}`, [], {
        module: "core",
        at: handler.at,
      });
    round.rules =
      name === "" || isNoHandler(name)
        ? { ...rules, handler: undefined, handlerUndone: { ...handler, name } }
        : { ...rules, handler: { ...handler, name } };
  }
  round.chosenHandler = handlerOf(round)?.name ?? (round.isFolder ? "httpd/unix-directory" : undefined);
  return undefined;
}

/** Whether a line may be the work of somebody who is not trusted with the server's configuration. */
export function isHtaccessLine({ settings }: Server, { file }: Position): boolean {
  return settings.accessFileNames.some((name) => file.endsWith(`/${toText(name)}`));
}

export function isProxyHandler(handler: Handler | undefined): handler is Handler {
  return handler !== undefined && /^proxy:/i.test(handler.name);
}
