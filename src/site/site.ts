import { BackendFailure } from "../backend/backend.ts";
import type { Backends } from "../backend/backends.ts";
import { spoolOf } from "../backend/spool.ts";
import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import type { Lookups } from "../base/dns/lookups.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { type Dialect, dialectOf } from "../config/model/dialect.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { GET, methodBit } from "../http/methods.ts";
import type { Response } from "../http/response.ts";
import { HttpError } from "../http/status.ts";
import { PatternTimeout } from "../lang/pattern/errors.ts";
import type { ReadStatus } from "../status/status.ts";
import { OutcomeCache } from "./cache/outcome-cache.ts";
import { Disk } from "./disk/disk.ts";
import type { Warn } from "./disk/htaccess.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import { challengeResponse, redirectToHttps } from "./handlers/acme.ts";
import { beginRequest } from "./headers/environment.ts";
import { FAULTY, GIVEN_UP, statusPage } from "./pages/status-page.ts";
import { type Decision, Phases } from "./phases.ts";
import { bodyTooLarge, Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { type Forward, isForward } from "./request/handler.ts";
import { Inputs } from "./request/inputs.ts";
import { InternalRequest } from "./request/internal-request.ts";
import { ClientGone, TooManySubrequests, ValueTooLong } from "./request/interruptions.ts";
import { withRetries } from "./request/retry.ts";
import { bodyLimit, dropBody, takesBody, withoutBody } from "./request-body.ts";

const MATCH_REFUSALS = {
  403: new Refusal(403, "This is a proxy request, and vhostd is never a forward proxy"),
  421: new Refusal(421, "No server has the name, and UnmatchedHost is reject"),
};

/** The matcher's or the listener's verdict on a request that is not its server's to serve. */
type Rejection = Refusal | keyof typeof MATCH_REFUSALS | undefined;

/** What a running server has for forwarding requests. */
export interface Services {
  readonly backends: Backends;
  readonly logs: { scriptError(context: RequestContext, text: Bytes): void };
}

/** A run of the phases from some point on. */
type Step = (request: InternalRequest) => Eventually<Decision>;

/** Makes the response for a request whose server is known. The usual request is served without a promise. */
export class Site {
  private readonly config: Config;
  private readonly dialect: Dialect;
  private readonly lookups: Lookups;
  private readonly readStatus: ReadStatus | undefined;
  private readonly disk: Disk;
  private readonly cache: OutcomeCache;
  private readonly phases: Phases;

  constructor(config: Config, lookups: Lookups, hasher: Hasher, warn: Warn, readStatus?: ReadStatus) {
    this.config = config;
    this.dialect = dialectOf(config);
    this.lookups = lookups;
    this.readStatus = readStatus;
    this.disk = new Disk(config, warn);
    this.cache = new OutcomeCache(config, this.disk);
    this.phases = new Phases(config, hasher);
  }

  /** Decides on a request, and acts on the decision. The request's body may be left unread, in whole or in part. */
  respond(
    context: RequestContext,
    rejection: Rejection,
    downstream: Downstream,
    services: Services,
  ): Eventually<Response> {
    const decision = this.decide(context, rejection);
    if (decision instanceof Promise || isForward(decision) || downstream.body)
      return this.carryOut(context, decision, downstream, services);
    return context.conclude(decision);
  }

  /** Decides on a request as `respond` does, but reads no body and contacts no back end. */
  preview(context: RequestContext, rejection?: Rejection): Eventually<Response | Forward> {
    return when(this.decide(context, rejection), (decision) =>
      isForward(decision) ? context.handOver(decision) : context.conclude(decision),
    );
  }

  private decide(context: RequestContext, rejection: Rejection): Eventually<Decision> {
    // The certificate authority gets its answer whichever server has the request, and whatever that server's rules say.
    const challenge = this.config.acme && challengeResponse(context);
    if (challenge) return this.run(context, (request) => request.conclude(challenge, undefined));
    const refusal =
      typeof rejection === "number"
        ? MATCH_REFUSALS[rejection]
        : (rejection ?? (this.config.acme && redirectToHttps(context)));
    if (refusal)
      return this.run(context, (request) => this.phases.settle(request, beginRequest(request) ?? refusal));

    const cached = this.cache.find(context);
    context.isFromCache = cached !== undefined;
    if (cached) return cached;
    const decision = this.run(context, (request) => {
      const made = this.phases.serve(request);
      if (!(made instanceof Promise || isForward(made))) this.cache.keep(context, request.inputs, made);
      return made;
    });
    return context.request.bodySize > 0 ? when(decision, (made) => this.limitBody(context, made)) : decision;
  }

  /** Drops a body that no back end takes, and then follows forwards until there is a response. */
  private async carryOut(
    context: RequestContext,
    decided: Eventually<Decision>,
    client: Downstream,
    services: Services,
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
      if (request.bodyLength === "chunked") decision = await this.limitBody(context, decision);
    }
    while (isForward(decision)) {
      const forward = context.handOver(decision);
      const answer = await send(context, forward, downstream, services);
      clock.tick();
      decision = await this.receive(context, forward, answer);
      if (downstream.body) downstream = withoutBody(client);
    }
    return context.conclude(decision);
  }

  /** Goes on with the phases once a back end has responded or failed. Its body goes into the outcome or is discarded. */
  private async receive(
    context: RequestContext,
    forward: Forward,
    answer: Response | Refusal,
  ): Promise<Decision> {
    if (answer instanceof Refusal)
      return this.run(context, (request) => this.phases.settle(request, answer), forward.request);
    try {
      return await this.run(
        context,
        (request) => this.phases.settle(request, forward.receive(answer)),
        forward.request,
      );
    } finally {
      if (forward.request.sentBody !== answer.body) answer.discard();
    }
  }

  /** Puts a 413 in the place of a decision if the body is larger than that decision allows. */
  private limitBody(context: RequestContext, decision: Decision): Eventually<Decision> {
    const tooLarge = bodyTooLarge(context.request.bodySize, bodyLimit(decision, context));
    if (!tooLarge) return decision;
    if (!isForward(decision)) decision.response.discard();
    const refused = takesBody(decision, context.request) ? decision.request : context.original;
    return this.run(context, (request) => this.phases.settle(request, tooLarge), refused);
  }

  /** Runs a step on `resumed`, or on the client's own request, as often as it takes. */
  private run(context: RequestContext, step: Step, resumed?: InternalRequest): Eventually<Decision> {
    let request: InternalRequest;
    const decision = withRetries(context.client, (isLastTry) => {
      this.cache.advance();
      request = resumed ?? this.begin(context);
      request.inputs.isLastTry = isLastTry;
      return step(request);
    });
    return decision instanceof Promise ? decision.catch((error) => giveUp(request, error)) : decision;
  }

  private begin(context: RequestContext): InternalRequest {
    const { request, server, trace } = context;
    const { path, method, isConditional, bodySize } = request;
    trace?.splice(0);
    const shared = {
      server,
      dialect: this.dialect,
      mimeTypes: this.config.mimeTypes,
      inputs: new Inputs(context, this.lookups, this.disk),
      trace,
      isConditional,
      bodySize,
      path,
      lookups: 0,
      subrequests: 0,
      cookies: undefined,
      prepare: this.phases.prepare,
      readStatus: this.readStatus,
    };
    context.original = new InternalRequest(
      shared,
      "request",
      { path, query: "kept" },
      method === "GET" ? GET : methodBit(method),
    );
    return context.original;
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
  { backends, logs }: Services,
): Promise<Response | Refusal> {
  // The log line is written at the end, when the socket may be gone.
  context.client.keepAddresses();
  try {
    if (downstream.hasLeft) throw new ClientLeft();
    return await forward.send(downstream, backends, (text) => logs.scriptError(context, text));
  } catch (error) {
    if (downstream.body) spoolOf(downstream.body)?.discard();
    if (error instanceof BackendFailure)
      return new Refusal(error.status, error.message, [], { module: "proxy" });
    if (error instanceof HttpError) return new Refusal(error.status, error.message);
    throw error;
  }
}

/** Returns the outcome for rules that could not be run to their end. Any other error is thrown again. */
function giveUp(request: InternalRequest, error: unknown): Outcome {
  if (error instanceof PatternTimeout || error instanceof ClientGone)
    return request.conclude(GIVEN_UP, undefined, new Refusal(403, error.message));
  if (error instanceof ValueTooLong || error instanceof TooManySubrequests)
    return request.conclude(FAULTY, undefined, new Refusal(500, error.message));
  throw error;
}
