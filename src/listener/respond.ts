// The step from a request that has been routed to its response, in any version of HTTP.
import { toText } from "../base/bytes.ts";
import { describeError } from "../base/errors.ts";
import type { Eventually } from "../base/eventually.ts";
import type { Downstream } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import type { HttpError } from "../http/status.ts";
import { MisdirectedRefusal } from "../site/refusal.ts";
import { rejectRequest } from "../site/site.ts";
import type { Exchange } from "./exchange.ts";
import type { Generation } from "./generation.ts";

/**
 * Returns the response to a request, whose body may be left unread. The caller sends the response or discards it, and
 * then writes the access log.
 */
export function respond(
  generation: Generation,
  exchange: Exchange,
  downstream: Downstream,
): Eventually<Response> {
  const { context, route } = exchange;
  generation.logs.begin(context);
  const rejection = route.misdirection ? new MisdirectedRefusal(route.misdirection) : route.refusal;
  const response = generation.site.respond(context, rejection, downstream, generation);
  return response instanceof Promise
    ? response.then((settled) => logged(generation, exchange, settled))
    : logged(generation, exchange, response);
}

/** Returns the response to bytes that are no acceptable request. */
export function reject(generation: Generation, exchange: Exchange, error: HttpError): Response {
  return logged(generation, exchange, rejectRequest(exchange.context, error));
}

/** Logs that a response's body failed after its head had been sent. */
export function logCutShort({ logs }: Generation, { context }: Exchange, error: unknown): void {
  const about = {
    server: context.server.name,
    client: context.client.address,
    file: toText(context.served ?? context.path),
  };
  logs.errorLog(context.server).error(about, "A response was cut short: %s", describeError(error));
}

function logged({ logs }: Generation, { context }: Exchange, response: Response): Response {
  if (context.refusal) logs.refusal(context, context.refusal);
  return response;
}
