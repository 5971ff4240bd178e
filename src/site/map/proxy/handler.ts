import { toBytes } from "../../../base/bytes.ts";
import type { Handler } from "../../../config/model/rules/handlers.ts";
import type { Refusal } from "../../request/refusal.ts";
import type { Round } from "../../request/round.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { resolveTarget } from "./target.ts";

/** `SetHandler "proxy:URL"`. As in Apache, what follows the URL is the file's name, and not the request's path. */
export function targetOfHandler(round: Round, { name, at }: Handler): ProxyTarget | Refusal {
  const fixed = toBytes(name.slice("proxy:".length));
  return resolveTarget(round, fixed + round.filename, { directive: "SetHandler", at, fixed });
}
