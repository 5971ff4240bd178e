import type { Config } from "../../config/model/config.ts";
import type { Disk } from "../disk/disk.ts";
import type { Outcome, RequestContext } from "../request/context.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { DecisionTrees } from "./decision-trees.ts";
import { LastingOutcomes } from "./lasting-outcomes.ts";

/** A moment keeps this many outcomes, and one more for each hit in the last. A crawl then costs no memory. */
const MIN_ROOM = 16;
const MAX_ROOM = 8192;

/** The outcomes of `GET` and `HEAD`: for a moment, unless they are of the kind that can be checked again. */
export class OutcomeCache {
  private readonly fleeting: DecisionTrees<Outcome>;
  private readonly lasting: LastingOutcomes;
  private room = MIN_ROOM;
  private hits = 0;

  constructor(config: Config, disk: Disk) {
    this.fleeting = new DecisionTrees(config);
    this.lasting = new LastingOutcomes(config, disk);
  }

  find(context: RequestContext): Outcome | undefined {
    if (!isCacheable(context)) return undefined;
    const outcome = this.fleeting.find(context);
    if (outcome) this.hits++;
    return outcome ?? this.lasting.find(context);
  }

  /** `request` is the request's first. */
  keep(context: RequestContext, request: InternalRequest, outcome: Outcome): void {
    const { inputs } = request;
    if (!inputs.isComplete || !isCacheable(context) || !(outcome.response.body instanceof Uint8Array)) return;
    if (!this.lasting.keep(context, request, outcome) && --this.room >= 0)
      this.fleeting.add(context, inputs, outcome);
  }

  endMoment(): void {
    this.fleeting.clear();
    this.lasting.endMoment();
    this.room = Math.min(MIN_ROOM + this.hits, MAX_ROOM);
    this.hits = 0;
  }
}

function isCacheable({ request: { method, bodyLength }, trace }: RequestContext): boolean {
  return (method === "GET" || method === "HEAD") && bodyLength === 0 && trace === undefined;
}
