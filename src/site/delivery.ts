import { BackendFailure } from "../backend/backend.ts";
import type { Backends } from "../backend/backends.ts";
import { spoolOf } from "../backend/spool.ts";
import { clock } from "../base/clock.ts";
import { type Eventually, when } from "../base/eventually.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../http/limits.ts";
import type { Response } from "../http/response.ts";
import { HttpError } from "../http/status.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { type Forwarding, type ScriptLog, takesBody } from "./request/forward.ts";
import { bodyTooLarge, Refusal } from "./request/refusal.ts";
import { Round } from "./request/round.ts";
import { DEEPEST } from "./request/subrequests.ts";
import type { Runner } from "./runner.ts";

/** Where the phases go on, once a back end has answered or failed. */
export interface Sequel {
  serve(round: Round): Eventually<Outcome>;
  refuse(round: Round, refusal: Refusal): Eventually<Outcome>;
}

const BODY_DROPPED = new Refusal(503, "The rules changed while the request's body was being read");
const LOOPS = new Refusal(500, `The back end still redirects internally after ${DEEPEST} redirects`);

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
    const { forward, round } = forwarding;
    const isFirst = !context.isForwarded && takesBody(forwarding, context.request);
    context.isForwarded = true;
    // The log line is written at the end, when the socket may be gone.
    context.client.keepAddresses();

    const goOn = (result: Response | Refusal): Eventually<Response> =>
      when(this.resume(context, forwarding, result), (response) =>
        context.forwarding ? this.deliver(context, downstream, backends, log) : response,
      );
    if (downstream.hasLeft) return goOn(refusalFor(new ClientLeft()));
    const refusal = isFirst ? admitBody(context, round, downstream) : undefined;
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
    return this.runner.run(context, (round) => this.sequel.refuse(round, result), false, forwarding.round);
  }

  /** Whatever happens, the back end's body either goes into the outcome or is discarded. */
  private finish(
    context: RequestContext,
    { forward, round }: Forwarding,
    reply: Response,
  ): Eventually<Response> {
    let isTaken = false;
    const phase = (): Eventually<Outcome> =>
      when(forward.finish(reply), (result) => {
        if (result instanceof Refusal) return this.sequel.refuse(round, result);
        if (result instanceof Round)
          return result.depth > DEEPEST ? this.sequel.refuse(round, LOOPS) : this.sequel.serve(result);
        isTaken = true;
        return result;
      });
    const tidy = (): void => {
      if (!isTaken) reply.discard();
    };
    let response: Eventually<Response> | undefined;
    try {
      response = this.runner.run(context, phase, false, round);
      return response instanceof Promise ? response.finally(tidy) : response;
    } finally {
      if (!(response instanceof Promise)) tidy();
    }
  }
}

function admitBody(
  { dropsBody }: RequestContext,
  { rules }: Round,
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
