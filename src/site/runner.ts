import { clock } from "../base/clock.ts";
import type { Lookups } from "../base/dns/lookups.ts";
import type { Eventually } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { type Dialect, dialectOf } from "../config/model/dialect.ts";
import { DEFAULT_BACKEND_BODY_LIMIT, DEFAULT_BODY_LIMIT } from "../http/limits.ts";
import { GET, methodBit } from "../http/methods.ts";
import type { Response } from "../http/response.ts";
import { nextTurn, withAllowance } from "../lang/pattern/allowance.ts";
import { PatternPostponed, PatternTimeout } from "../lang/pattern/errors.ts";
import { OutcomeCache } from "./cache/outcome-cache.ts";
import type { Disk } from "./disk/disk.ts";
import { Stale } from "./disk/open.ts";
import { statusPage } from "./pages/status-page.ts";
import { Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import { Inputs } from "./request/inputs.ts";
import { InternalRequest, type Shared } from "./request/internal-request.ts";
import { Pending, TooManySubrequests, ValueTooLong } from "./request/interruptions.ts";

/** A change on disk has to show within 100 ms. */
const MOMENT_MS = 90;
const MAX_TRIES = 4;

const GIVEN_UP = statusPage(403, "The server could not tell in time whether you may see this.");
const GONE = new Refusal(403, "The client left while its slow patterns waited for their turn");
const FAULTY = statusPage(500, "The server's configuration has a fault, and its error log says where.");

type Phases = (request: InternalRequest) => Eventually<Outcome>;

/**
 * Runs the phases for a request, again if they had to wait or the disk changed under them. What they find is
 * remembered for a moment. Then all is forgotten or walked to again, so no kind of change on disk needs to be thought of.
 */
export class Runner {
  private readonly config: Config;
  private readonly dialect: Dialect;
  private readonly lookups: Lookups;
  private readonly disk: Disk;
  private readonly prepare: Shared["prepare"];
  private readonly cache: OutcomeCache;
  private momentEnds = 0;
  private second = 0;

  constructor(config: Config, lookups: Lookups, disk: Disk, prepare: Shared["prepare"]) {
    this.prepare = prepare;
    this.config = config;
    this.dialect = dialectOf(config);
    this.lookups = lookups;
    this.disk = disk;
    this.cache = new OutcomeCache(config, disk);
  }

  cached(context: RequestContext): Response | undefined {
    this.endMomentIfDue();
    const outcome = this.cache.find(context);
    context.isFromCache = outcome !== undefined;
    return outcome && context.conclude(outcome);
  }

  /** `resumed` is the round to go on with, once its back end has answered. */
  run(
    context: RequestContext,
    phases: Phases,
    isKept: boolean,
    resumed?: InternalRequest,
    tries = 1,
    turns = 0,
  ): Eventually<Response> {
    this.endMomentIfDue();
    const request = resumed ?? this.firstRequest(context);
    request.shared.isLastTry = tries === MAX_TRIES;
    const recover = (error: unknown): Eventually<Response> => {
      if (error instanceof PatternTimeout)
        return context.conclude(request.conclude(GIVEN_UP, undefined, new Refusal(403, error.message)));
      if (error instanceof ValueTooLong || error instanceof TooManySubrequests)
        return context.conclude(request.conclude(FAULTY, undefined, new Refusal(500, error.message)));
      if (error instanceof Stale) {
        this.disk.forget();
        return this.run(context, phases, isKept, resumed, tries + 1, turns);
      }
      if (error instanceof PatternPostponed)
        return nextTurn(turns).then(() => {
          clock.tick();
          if (context.client.isGone) return context.conclude(request.conclude(GIVEN_UP, undefined, GONE));
          return this.run(context, phases, isKept, resumed, tries, turns + 1);
        });
      if (!(error instanceof Pending)) throw error;
      return error.promise.then(() => {
        clock.tick();
        return this.run(context, phases, isKept, resumed, tries, turns);
      });
    };
    try {
      const outcome = withAllowance(turns, phases, request);
      if (outcome instanceof Promise) return outcome.then((settled) => context.conclude(settled), recover);
      if (isKept) this.cache.keep(context, request, outcome);
      return context.conclude(outcome);
    } catch (error) {
      return recover(error);
    }
  }

  private firstRequest(context: RequestContext): InternalRequest {
    const { request, server, trace } = context;
    const { path, method, isConditional, bodySize } = request;
    trace?.splice(0);
    const shared = {
      server,
      dialect: this.dialect,
      mimeTypes: this.config.mimeTypes,
      inputs: new Inputs(context, this.lookups),
      trace,
      isConditional,
      bodySize,
      defaultBodyLimit: context.dropsBody ? DEFAULT_BODY_LIMIT : DEFAULT_BACKEND_BODY_LIMIT,
      isLastTry: false,
      path,
      lookups: 0,
      subrequests: 0,
      cookies: undefined,
      prepare: this.prepare,
    };
    return new InternalRequest(
      shared,
      "request",
      { path, query: "kept" },
      method === "GET" ? GET : methodBit(method),
    );
  }

  /** A new second ends the moment too, so that `Expires` always agrees with `Date`. */
  private endMomentIfDue(): void {
    if (clock.now < this.momentEnds && clock.second === this.second) return;
    this.cache.endMoment();
    this.disk.forget();
    this.momentEnds = clock.now + MOMENT_MS;
    this.second = clock.second;
  }
}
