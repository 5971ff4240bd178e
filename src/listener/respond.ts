// From a request that has been routed to its response, in any version of HTTP.
import { type Bytes, toText } from "../base/bytes.ts";
import { describeError } from "../base/errors.ts";
import { type Eventually, when } from "../base/eventually.ts";
import { BodyTooLarge } from "../http/body.ts";
import type { Downstream, RequestBody } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import { HttpError } from "../http/status.ts";
import { statusPage } from "../site/pages/status-page.ts";
import { Refusal } from "../site/refusal.ts";
import { takesBody } from "../site/request/forward.ts";
import type { Exchange } from "./exchange.ts";
import type { Generation } from "./generation.ts";

/**
 * The request's body may be left unread, in whole or in part. The caller sends the response or discards it,
 * and then writes the access log.
 */
export function respond(
  generation: Generation,
  exchange: Exchange,
  downstream: Downstream,
): Eventually<Response> {
  generation.logs.begin(exchange.context);
  const { body } = downstream;
  const decided = body ? decideWithBody(generation, exchange, body) : decide(generation, exchange);
  return decided instanceof Promise
    ? decided.then((response) => act(generation, exchange, downstream, response))
    : act(generation, exchange, downstream, decided);
}

/** For bytes that are no acceptable request. */
export function reject(generation: Generation, exchange: Exchange, error: HttpError): Response {
  return logged(generation, exchange, pageFor(exchange, error));
}

/** For a body that failed after its head had gone. */
export function logCutShort({ logs }: Generation, { context }: Exchange, error: unknown): void {
  const about = {
    server: context.server.name,
    client: context.client.address,
    file: toText(context.served ?? context.path),
  };
  logs.errorLog(context.server).error(about, "A response was cut short: %s", describeError(error));
}

function decide({ site }: Generation, { context, route }: Exchange): Eventually<Response> {
  if (!route.misdirection) return site.respond(context, route.refusal);
  const { status, reason, message } = route.misdirection;
  return site.reject(context, new Refusal(status, reason, [], { module: "ssl" }), message);
}

/** A body that no back end takes is read and dropped. The phases then run again, since they now know its size. */
function decideWithBody(generation: Generation, exchange: Exchange, body: RequestBody): Eventually<Response> {
  const { context } = exchange;
  return when(decide(generation, exchange), (response) => {
    if (context.forwarding && takesBody(context.forwarding, context.request)) return response;
    response.discard();
    context.dropsBody = true;
    if (context.request.expectsContinue) return decide(generation, exchange);
    body.limit = context.server.settings.limitRequestBody;
    // The site gives the 413, since a section may have a higher limit than the server.
    return when(drop(body), (error) =>
      error && !(error instanceof BodyTooLarge) ? pageFor(exchange, error) : decide(generation, exchange),
    );
  });
}

/** Gives the error that stopped it, if one did. It makes no promise for a body that has already come. */
function drop(body: RequestBody): Eventually<HttpError | undefined> {
  try {
    let next = body.read();
    while (next instanceof Uint8Array) next = body.read();
    return next && dropRest(body, next).catch(clientError);
  } catch (error) {
    return clientError(error);
  }
}

async function dropRest(body: RequestBody, first: Promise<Buffer | undefined>): Promise<undefined> {
  for (let next = await first; next; ) next = await body.read();
}

function clientError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  throw error;
}

function pageFor({ context }: Exchange, { status, message }: HttpError): Response {
  context.reject(new Refusal(status, message));
  return statusPage(status, message);
}

function act(
  generation: Generation,
  exchange: Exchange,
  downstream: Downstream,
  decided: Response,
): Eventually<Response> {
  if (!exchange.context.forwarding) return logged(generation, exchange, decided);
  const log = (text: Bytes): void => generation.logs.scriptError(exchange.context, text);
  return when(generation.site.deliver(exchange.context, downstream, generation.backends, log), (response) =>
    logged(generation, exchange, response),
  );
}

function logged({ logs }: Generation, { context }: Exchange, response: Response): Response {
  if (context.refusal) logs.refusal(context, context.refusal);
  return response;
}
