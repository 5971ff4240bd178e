import { BackendFailure } from "../backend/backend.ts";
import { spoolOf } from "../backend/spool.ts";
import { clock } from "../base/clock.ts";
import type { Lookups } from "../base/dns/lookups.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import { HttpError } from "../http/status.ts";
import type { ReadStatus } from "../status/status.ts";
import { Decider, type Rejection } from "./decider.ts";
import type { Warn } from "./disk/htaccess.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import { statusPage } from "./pages/status-page.ts";
import type { Decision } from "./phases.ts";
import { Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { type Forward, isForward, type Services } from "./request/handler.ts";
import { bodyLimit, dropBody, takesBody, withoutBody } from "./request-body.ts";

/** Makes the response for a request whose server is known. The usual request is served without a promise. */
export class Site {
  private readonly decider: Decider;

  constructor(config: Config, lookups: Lookups, hasher: Hasher, warn: Warn, readStatus?: ReadStatus) {
    this.decider = new Decider(config, lookups, hasher, warn, this.follow.bind(this), readStatus);
  }

  /** Decides on a request, and acts on the decision. The request's body may be left unread, in whole or in part. */
  respond(
    context: RequestContext,
    rejection: Rejection,
    downstream: Downstream,
    services: Services,
  ): Eventually<Response> {
    context.services = services;
    const decision = this.decider.decide(context, rejection);
    if (decision instanceof Promise || isForward(decision) || downstream.body)
      return this.carryOut(context, decision, downstream);
    return context.conclude(decision);
  }

  /** Decides on a request as `respond` does, but reads no body and contacts no back end. */
  preview(context: RequestContext, rejection?: Rejection): Eventually<Response | Forward> {
    return when(this.decider.decide(context, rejection), (decision) =>
      isForward(decision) ? context.handOver(decision) : context.conclude(decision),
    );
  }

  /** Drops a body that no back end takes, and then follows forwards until there is a response. */
  private async carryOut(
    context: RequestContext,
    decided: Eventually<Decision>,
    client: Downstream,
  ): Promise<Response> {
    const { request, server } = context;
    let decision = decided instanceof Promise ? await decided : decided;
    let downstream = client;
    if (client.body && takesBody(decision, request)) {
      client.body.limit = bodyLimit(decision, context);
    } else if (client.body) {
      downstream = withoutBody(client);
      const error = request.expectsContinue
        ? undefined
        : await dropBody(client.body, server.settings.limitRequestBody);
      if (error) {
        if (!isForward(decision)) decision.response.discard();
        return rejectRequest(context, error);
      }
      if (request.bodyLength === "chunked") decision = await this.decider.limitBody(context, decision);
    }
    return context.conclude(await this.follow(context, decision, downstream));
  }

  /** Hands a request to one back end after another, until the phases make a response. Only the first gets the body. */
  private async follow(context: RequestContext, first: Decision, client: Downstream): Promise<Outcome> {
    let decision = first;
    for (
      let downstream = client;
      isForward(decision);
      downstream = downstream.body ? withoutBody(client) : downstream
    ) {
      if (!decision.request.includedBy) context.handOver(decision);
      const answer = await send(context, decision, downstream);
      clock.tick();
      const forward: Forward = decision;
      const isFailure = answer instanceof Refusal;
      try {
        const next = this.decider.resume(context, forward.request, () =>
          isFailure ? answer : forward.receive(answer),
        );
        decision = next instanceof Promise ? await next : next;
      } finally {
        // A back end's body that has not gone into the outcome is not needed.
        if (!isFailure && forward.request.sentBody !== answer.body) answer.discard();
      }
    }
    return decision;
  }
}

/** Returns the page for a request that is malformed. No rule applies to it, and what the phases found no longer counts. */
export function rejectRequest(context: RequestContext, { status, message }: HttpError): Response {
  context.outcome = undefined;
  context.refusal = new Refusal(status, message);
  return statusPage(status, message);
}

/** Hands a request to its back end. It returns the back end's response, or the error that the client is to get. */
async function send(
  context: RequestContext,
  forward: Forward,
  downstream: Downstream,
): Promise<Response | Refusal> {
  const { backends, logs } = context.services as Services;
  // The log line is written at the end, when the socket may be gone.
  context.client.keepAddresses();
  try {
    if (downstream.hasLeft) throw new ClientLeft();
    return await forward.send(downstream, backends, (text) =>
      logs.scriptError(context, text, forward.module),
    );
  } catch (error) {
    if (downstream.body) spoolOf(downstream.body)?.discard();
    if (error instanceof BackendFailure)
      return new Refusal(error.status, error.message, [], { module: forward.module ?? "proxy" });
    if (error instanceof HttpError) return new Refusal(error.status, error.message);
    throw error;
  }
}
