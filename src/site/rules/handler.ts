import { baseName } from "../../base/paths.ts";
import type { Handler } from "../../config/model/rules/handlers.ts";
import type { Round } from "../request/round.ts";

/** The handler that the rules name for the round's file: Apache's `r->handler`. */
export function handlerOf(round: Round): Handler | undefined {
  const { handler, handlers } = round.rules;
  if (handler) return handler;
  if (handlers.size === 0 || round.isFolder) return undefined;
  const extensions = baseName(round.filename ?? "")
    .toLowerCase()
    .split(".");
  return extensions
    .slice(1)
    .map((extension) => handlers.get(extension))
    .findLast(Boolean);
}
