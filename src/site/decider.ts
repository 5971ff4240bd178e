import { toBytes } from "../base/bytes.ts";
import type { Lookups } from "../base/dns/lookups.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { type Dialect, dialectOf } from "../config/model/dialect.ts";
import type { Downstream } from "../http/downstream.ts";
import { GET, methodBit } from "../http/methods.ts";
import { PatternTimeout } from "../lang/pattern/errors.ts";
import type { ReadStatus } from "../status/status.ts";
import { OutcomeCache } from "./cache/outcome-cache.ts";
import { Disk } from "./disk/disk.ts";
import type { Warn } from "./disk/htaccess.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import { challengeResponse, redirectToHttps } from "./handlers/acme.ts";
import { beginRequest } from "./headers/environment.ts";
import { FAULTY, GIVEN_UP } from "./pages/status-page.ts";
import { type Decision, Phases } from "./phases.ts";
import { bodyTooLarge, Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { type HandlerResult, isForward } from "./request/handler.ts";
import { Inputs } from "./request/inputs.ts";
import { InternalRequest, type Shared } from "./request/internal-request.ts";
import { ClientGone, TooManySubrequests, ValueTooLong } from "./request/interruptions.ts";
import { withRetries } from "./request/retry.ts";
import { bodyLimit, takesBody } from "./request-body.ts";

const MATCH_REFUSALS = {
  403: new Refusal(403, "This is a proxy request, and vhostd is never a forward proxy"),
  421: new Refusal(421, "No server has the name, and UnmatchedHost is reject"),
};

/** The matcher's or the listener's verdict on a request that is not its server's to serve. */
export type Rejection = Refusal | keyof typeof MATCH_REFUSALS | undefined;

/** A run of the phases from some point on. */
type PhaseRun = (request: InternalRequest) => Eventually<Decision>;

/** Follows forwards until there is a response. Only a page's includes need that in the middle of the phases. */
type Follow = (context: RequestContext, decision: Decision, downstream: Downstream) => Promise<Outcome>;

/** Decides on requests: from the cache if it can, and otherwise by running the phases until nothing interrupts them. */
export class Decider {
  private readonly config: Config;
  private readonly dialect: Dialect;
  private readonly lookups: Lookups;
  private readonly readStatus: ReadStatus | undefined;
  private readonly disk: Disk;
  private readonly cache: OutcomeCache;
  private readonly phases: Phases;
  private readonly follow: Follow;

  constructor(
    config: Config,
    lookups: Lookups,
    hasher: Hasher,
    warn: Warn,
    follow: Follow,
    readStatus?: ReadStatus,
  ) {
    this.follow = follow;
    this.config = config;
    this.dialect = dialectOf(config);
    this.lookups = lookups;
    this.readStatus = readStatus;
    this.disk = new Disk(config, warn);
    this.cache = new OutcomeCache(config, this.disk);
    this.phases = new Phases(config, hasher);
  }

  decide(context: RequestContext, rejection: Rejection): Eventually<Decision> {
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
    const decision = this.run(context, (request) => this.serve(context, request));
    return context.request.bodySize > 0 ? when(decision, (made) => this.limitBody(context, made)) : decision;
  }

  /** Goes on with a request that was forwarded, from what its handler makes of the back end's response or failure. */
  resume(
    context: RequestContext,
    request: InternalRequest,
    result: () => HandlerResult,
  ): Eventually<Decision> {
    return this.run(context, () => this.phases.settle(request, result()), request);
  }

  /** Puts a 413 in the place of a decision if the body is larger than that decision allows. */
  limitBody(context: RequestContext, decision: Decision): Eventually<Decision> {
    const tooLarge = bodyTooLarge(context.request.bodySize, bodyLimit(decision, context));
    if (!tooLarge) return decision;
    if (!isForward(decision)) decision.response.discard();
    const refused = takesBody(decision, context.request) ? decision.request : context.original;
    return this.run(context, (request) => this.phases.settle(request, tooLarge), refused);
  }

  /** Runs the phases that the cache cannot stand in for, and offers it their result. */
  private serve(context: RequestContext, request: InternalRequest): Eventually<Decision> {
    const { cache, phases } = this;
    const script = cache.findScript(context);
    if (script) return phases.handle(script.restore(request.shared));
    const { window } = cache;
    const decision = phases.serve(request, (prepared) => cache.keepScript(context, prepared));
    return when(decision, (made) => {
      // What the phases read before a wait may be too old by its end.
      if (!isForward(made) && window === cache.window) cache.keep(context, request.inputs, made);
      return made;
    });
  }

  /** Runs a step on `resumed`, or on the client's own request, as often as it takes. */
  private run(context: RequestContext, step: PhaseRun, resumed?: InternalRequest): Eventually<Decision> {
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
    const shared: Shared = {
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
      fetch: async (part, page) =>
        this.follow(context, await this.run(context, () => this.phases.handle(part), part), page),
      log: (module, text) => context.services?.logs.scriptError(context, toBytes(text), module),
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

/** Returns the outcome for rules that could not be run to their end. Any other error is thrown again. */
function giveUp(request: InternalRequest, error: unknown): Outcome {
  if (error instanceof PatternTimeout || error instanceof ClientGone)
    return request.conclude(GIVEN_UP, undefined, new Refusal(403, error.message));
  if (error instanceof ValueTooLong || error instanceof TooManySubrequests)
    return request.conclude(FAULTY, undefined, new Refusal(500, error.message));
  throw error;
}
