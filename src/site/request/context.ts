import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Server } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import type { RewriteStep } from "../../lang/rewrite/host.ts";
import { type Origin, selfOrigin } from "../../vhost/origin.ts";
import type { Refusal } from "../refusal.ts";
import type { Client } from "./client.ts";
import type { ReadonlyEnv } from "./env.ts";
import type { Forward } from "./handler.ts";
import type { InternalRequest } from "./internal-request.ts";
import type { Mapping, RequestState } from "./state.ts";

export type { Mapping };

/** Why the phases run: for the client's own request, or for a URL that the server turned to. */
export type Cause =
  | "request"
  | "rewrite"
  | "index"
  | "fallback"
  | "error-document"
  | "listing"
  | "subrequest"
  | "variant"
  | "type-map";

/** An expression that was judged. */
export interface ConditionStep {
  readonly kind: "expression";
  readonly at: Position;
  readonly directive: string;
  readonly text: string;
  /** Each value that it used, by how it is written. */
  readonly values: Readonly<Record<string, Bytes>>;
  readonly holds: boolean;
  readonly error: string | undefined;
}

/** The files that a name could stand for. */
export interface NegotiationStep {
  readonly kind: "negotiation";
  /** The type map's file name. Undefined for `MultiViews`. */
  readonly map: Bytes | undefined;
  /** The one that was chosen has no `whyNot`. */
  readonly variants: readonly { readonly name: Bytes; readonly whyNot: string | undefined }[];
}

/** A round of the phases begins, or a rule or a condition is tried in one. */
export type TraceStep =
  | { readonly kind: "round"; readonly cause: Cause; readonly url: Bytes }
  | RewriteStep
  | ConditionStep
  | NegotiationStep;

/** A response, with what the logs and `explain` report of it. Requests that would get the same share one. */
export interface Outcome {
  readonly response: Response;
  readonly rules: Rules;
  /** The URL's path, decoded if it is sound. */
  readonly path: Bytes;
  /** What the path maps to, whether or not it exists. */
  readonly filename: Bytes | undefined;
  readonly mapping: Mapping | undefined;
  /** The file whose bytes are in the response. */
  readonly served: Bytes | undefined;
  readonly user: string | undefined;
  readonly refusal: Refusal | undefined;
  readonly env: ReadonlyEnv | undefined;
  /** For the logs: the round of the client's own URL, and the one that made the response. They may be one. */
  readonly first: RequestState;
  readonly last: RequestState;
  /** The headers that `RequestHeader` changed. */
  readonly headers: ReadonlyMap<string, Bytes | undefined> | undefined;
}

/** One request on its way through a server. It gathers what the logs and `explain` will report. */
export class RequestContext {
  readonly request: Request;
  readonly server: Server;
  readonly client: Client;
  refusal: Refusal | undefined = undefined;
  /** Set it to an empty list before `Site.respond`, to have it filled. */
  trace: TraceStep[] | undefined = undefined;
  /** For each password hash that the request was checked against: whether it fitted, or "busy". */
  verdicts: Map<string, boolean | "busy"> | undefined = undefined;
  /** Whether it got an earlier request's outcome, and so went through no phase. */
  isFromCache = false;
  /** The client's own URL as the phases left it. A request whose outcome came from the cache has none. */
  original: InternalRequest | undefined = undefined;
  /** The latest handover to a back end, if there was one. */
  forward: Forward | undefined = undefined;
  /** `UNIQUE_ID`, once something has asked for it. */
  uniqueId: string | undefined = undefined;
  /** What ties a line of the error log to the access log's `%L`. */
  logId: string | undefined = undefined;
  /** Set by `conclude`. */
  outcome: Outcome | undefined = undefined;

  constructor(request: Request, server: Server, client: Client) {
    this.request = request;
    this.server = server;
    this.client = client;
  }

  conclude(outcome: Outcome): Response {
    this.outcome = outcome;
    this.refusal = outcome.refusal;
    return outcome.response;
  }

  /** Records that a back end is to respond, so that the logs can report on the request meanwhile. */
  handOver(forward: Forward): Forward {
    this.forward = forward;
    this.refusal = forward.request.failure?.refusal;
    return forward;
  }

  get isForwarded(): boolean {
    return this.forward !== undefined;
  }

  /** Whether a body that is read now is dropped. One that a back end takes is read only after the handover. */
  get dropsBody(): boolean {
    return this.forward === undefined;
  }

  /** What the phases made of the client's URL, as far as they have come. */
  private get found(): Outcome | InternalRequest | undefined {
    return this.outcome ?? this.forward?.request.reported;
  }

  get rules(): Rules {
    return this.found?.rules ?? this.server.lookupDefaults;
  }

  get path(): Bytes {
    return this.outcome?.path ?? this.forward?.request.shared.path ?? this.request.path;
  }

  get filename(): Bytes | undefined {
    return this.found?.filename;
  }

  get mapping(): Mapping | undefined {
    return this.found?.mapping;
  }

  get served(): Bytes | undefined {
    return this.outcome?.served;
  }

  get user(): string | undefined {
    return this.found?.user;
  }

  /** How the server names itself to this request. */
  get origin(): Origin {
    return this.originIf(this.rules.usesCanonicalName);
  }

  originIf(isCanonical: boolean): Origin {
    const { request, server, client } = this;
    return selfOrigin(server, request.authority ?? request.host, isCanonical, client.tls !== undefined);
  }

  /** A request header by its lower-case name, as `RequestHeader` left it. */
  header(name: string): Bytes | undefined {
    const changed = this.outcome?.headers;
    return changed?.has(name) ? changed.get(name) : this.request.field(name);
  }

  /** An environment variable by its lower-case name. `SetEnv` counts even for a request that was refused. */
  variable(name: string): Bytes | undefined {
    const { env } = this.rules;
    return this.found?.env?.get(name) ?? (env.size > 0 ? env.get(name)?.[1] : undefined);
  }
}
