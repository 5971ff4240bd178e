import { toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import type { Handler } from "../../config/model/rules/handlers.ts";
import type { Position } from "../../config/problem.ts";
import type { Round } from "../request/round.ts";

/** The handler that the rules name for the round's file: Apache's `r->handler`. */
export function handlerOf(round: Round): Handler | undefined {
  const { handler, handlers } = round.rules;
  if (round.forcedHandler || handler) return round.forcedHandler ?? handler;
  if (handlers.size === 0 || round.isFolder) return undefined;
  const extensions = baseName(round.filename ?? "")
    .toLowerCase()
    .split(".");
  return extensions
    .slice(1)
    .map((extension) => handlers.get(extension))
    .findLast(Boolean);
}

/** Whether a line may be the work of somebody who is not trusted with the server's configuration. */
export function isHtaccessLine({ settings }: Server, { file }: Position): boolean {
  return settings.accessFileNames.some((name) => file.endsWith(`/${toText(name)}`));
}

export function isProxyHandler(handler: Handler | undefined): handler is Handler {
  return handler !== undefined && /^proxy:/i.test(handler.name);
}
