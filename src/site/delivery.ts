import { BackendFailure } from "../backend/backend.ts";
import type { Backends } from "../backend/backends.ts";
import { spoolOf } from "../backend/spool.ts";
import { clock } from "../base/clock.ts";
import { type Eventually, when } from "../base/eventually.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../http/limits.ts";
import type { Response } from "../http/response.ts";
import { HttpError } from "../http/status.ts";
import { bodyTooLarge, Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { type Forwarding, type ScriptLog, takesBody } from "./request/forward.ts";
import { InternalRequest } from "./request/internal-request.ts";
import { MAX_REDIRECTS } from "./request/subrequests.ts";
import type { Runner } from "./runner.ts";

/** Where the phases go on, once a back end has answered or failed. */
export interface Sequel {
  serve(request: InternalRequest): Eventually<Outcome>;
  refuse(request: InternalRequest, refusal: Refusal): Eventually<Outcome>;
}

const BODY_DROPPED = new Refusal(503, "The rules changed while the request's body was being read");
const LOOPS = new Refusal(500, `The back end still redirects internally after ${MAX_REDIRECTS} redirects`);

/** The one place that hands a request to a back end. It is outside the runner's retries, so that happens once. */
export class Delivery {
  private readonly runner: Runner;
  private readonly sequel: Sequel;

  constructor(runner: Runner, sequel: Sequel) {
    this.runner = runner;
    this.sequel = sequel;
  }

  deliver(
    context: RequestContext,
    downstream: Downstream,
    backends: Backends,
    log: ScriptLog,
  ): Eventually<Response> {
    const forwarding = context.forwarding as Forwarding;
    const { forward, request } = forwarding;
    const isFirst = !context.isForwarded && takesBody(forwarding, context.request);
    context.isForwarded = true;
    // The log line is written at the end, when the socket may be gone.
    context.client.keepAddresses();

    const goOn = (result: Response | Refusal): Eventually<Response> =>
      when(this.resume(context, forwarding, result), (response) =>
        context.forwarding ? this.deliver(context, downstream, backends, log) : response,
      );
    if (downstream.hasLeft) return goOn(refusalFor(new ClientLeft()));
    const refusal = isFirst ? admitBody(context, request, downstream) : undefined;
    if (refusal) return goOn(refusal);
    return forward.send(isFirst ? downstream : withoutBody(downstream), backends, log).then(goOn, (error) => {
      if (downstream.body) spoolOf(downstream.body)?.discard();
      return goOn(refusalFor(error));
    });
  }

  private resume(
    context: RequestContext,
    forwarding: Forwarding,
    result: Response | Refusal,
  ): Eventually<Response> {
    clock.tick();
    if (!(result instanceof Refusal)) return this.finish(context, forwarding, result);
    return this.runner.run(
      context,
      (request) => this.sequel.refuse(request, result),
      false,
      forwarding.request,
    );
  }

  /** Whatever happens, the back end's body either goes into the outcome or is discarded. */
  private finish(
    context: RequestContext,
    { forward, request }: Forwarding,
    reply: Response,
  ): Eventually<Response> {
    let isTaken = false;
    const phase = (): Eventually<Outcome> =>
      when(forward.finish(reply), (result) => {
        if (result instanceof Refusal) return this.sequel.refuse(request, result);
        if (result instanceof InternalRequest)
          return result.depth > MAX_REDIRECTS
            ? this.sequel.refuse(request, LOOPS)
            : this.sequel.serve(result);
        isTaken = true;
        return result;
      });
    const tidy = (): void => {
      if (!isTaken) reply.discard();
    };
    let response: Eventually<Response> | undefined;
    try {
      response = this.runner.run(context, phase, false, request);
      return response instanceof Promise ? response.finally(tidy) : response;
    } finally {
      if (!(response instanceof Promise)) tidy();
    }
  }
}

function admitBody(
  { dropsBody }: RequestContext,
  { rules }: InternalRequest,
  { body }: Downstream,
): Refusal | undefined {
  if (!body) return undefined;
  if (dropsBody) return BODY_DROPPED;
  body.limit = rules.limitRequestBody ?? DEFAULT_BACKEND_BODY_LIMIT;
  return bodyTooLarge(body.length ?? 0, body.limit);
}

/** For an error's document, or a back end's internal redirect. */
function withoutBody(downstream: Downstream): Downstream {
  return {
    body: undefined,
    get hasLeft() {
      return downstream.hasLeft;
    },
    get onLeave() {
      return downstream.onLeave;
    },
    set onLeave(callback) {
      downstream.onLeave = callback;
    },
  };
}

function refusalFor(error: unknown): Refusal {
  if (error instanceof BackendFailure)
    return new Refusal(error.status, error.message, [], { module: "proxy" });
  if (error instanceof HttpError) return new Refusal(error.status, error.message);
  throw error;
}
