import { type Bytes, toBytes } from "../../../base/bytes.ts";
import type { Server } from "../../../config/model/config.ts";
import type { Handler } from "../../../config/model/rules/handlers.ts";
import type { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { resolveTarget } from "./target.ts";

interface ResolvedHandler {
  readonly server: Server;
  readonly filename: Bytes | undefined;
  readonly target: ProxyTarget | Refusal;
}

/** The latest target of each handler. One is enough, since a front controller gets nearly every request. */
const latest = new WeakMap<Handler, ResolvedHandler>();

/** Returns the target of `SetHandler "proxy:URL"`. As in Apache, the file's name follows the URL, not the request's path. */
export function targetOfHandler(request: InternalRequest, handler: Handler): ProxyTarget | Refusal {
  const { server, filename } = request;
  const known = latest.get(handler);
  if (known?.server === server && known.filename === filename) return known.target;
  const fixed = toBytes(handler.name.slice("proxy:".length));
  const target = resolveTarget(request, fixed + filename, { directive: "SetHandler", at: handler.at, fixed });
  latest.set(handler, { server, filename, target });
  return target;
}
