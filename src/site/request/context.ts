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
import type { Forward, Services } from "./handler.ts";
import type { InternalRequest } from "./internal-request.ts";
import type { Mapping, RequestState } from "./state.ts";

export type { Mapping };

/** Why an internal request was made. "request" is the client's own URL. */
export type Cause =
  | "request"
  | "rewrite"
  | "index"
  | "fallback"
  | "error-document"
  | "script"
  | "listing"
  | "subrequest"
  | "variant"
  | "type-map"
  | "action"
  | "include";

/** An expression that was evaluated, as `explain` shows it. */
export interface ConditionStep {
  readonly kind: "expression";
  readonly at: Position;
  readonly directive: string;
  readonly text: string;
  /** The values that the expression used, by how each is written. */
  readonly values: Readonly<Record<string, Bytes>>;
  readonly holds: boolean;
  readonly error: string | undefined;
}

/** A choice among variants, as `explain` shows it. */
export interface NegotiationStep {
  readonly kind: "negotiation";
  /** The type map's file name, or undefined for `MultiViews`. */
  readonly map: Bytes | undefined;
  /** The variants that were considered. Only the chosen one has no `whyNot`. */
  readonly variants: readonly { readonly name: Bytes; readonly whyNot: string | undefined }[];
}

/** One step of a trace. The steps after an "internal-request" belong to that request. */
export type TraceStep =
  | { readonly kind: "internal-request"; readonly cause: Cause; readonly url: Bytes }
  | RewriteStep
  | ConditionStep
  | NegotiationStep;

/** A response, with what the logs and `explain` report of it. Requests that would get the same share one. */
export interface Outcome {
  readonly response: Response;
  readonly rules: Rules;
  /** The URL's path, which is decoded unless it is malformed. */
  readonly path: Bytes;
  /** The file name that the path maps to, whether or not it exists. */
  readonly filename: Bytes | undefined;
  readonly mapping: Mapping | undefined;
  /** The file whose bytes are in the response. */
  readonly served: Bytes | undefined;
  readonly user: string | undefined;
  readonly refusal: Refusal | undefined;
  readonly env: ReadonlyEnv | undefined;
  /** The states before the first internal redirect and after the last, for the log's `%<s` and `%>s`. */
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
  /** The steps that the phases took. They are recorded only if this is set to an empty list beforehand. */
  trace: TraceStep[] | undefined = undefined;
  /** The result of each password check so far, by hash, so that a restart of the phases does not repeat it. */
  verdicts: Map<string, boolean | "busy"> | undefined = undefined;
  /** Whether the request got an earlier request's outcome, and so went through no phase. */
  isFromCache = false;
  /** The client's own URL as the phases left it. A request whose outcome came from the cache has none. */
  original: InternalRequest | undefined = undefined;
  /** The back ends and the logs of the running server. `explain` has none. */
  services: Services | undefined = undefined;
  /** The latest handover to a back end, if there was one. */
  forward: Forward | undefined = undefined;
  /** The value of `UNIQUE_ID`, once something has asked for it. */
  uniqueId: string | undefined = undefined;
  /** The id that ties a line of the error log to the access log's `%L`. */
  logId: string | undefined = undefined;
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

  /** The scheme, name and port by which the server calls itself in this request. */
  get origin(): Origin {
    return this.originIf(this.rules.usesCanonicalName);
  }

  originIf(isCanonical: boolean): Origin {
    const { request, server, client } = this;
    return selfOrigin(server, request.authority ?? request.host, isCanonical, client.tls !== undefined);
  }

  /** Returns a request header by its lower-case name, as `RequestHeader` left it. */
  header(name: string): Bytes | undefined {
    const changed = this.outcome?.headers;
    return changed?.has(name) ? changed.get(name) : this.request.field(name);
  }

  /** Returns an environment variable by its lower-case name. `SetEnv` counts even for a request that was refused. */
  variable(name: string): Bytes | undefined {
    const { env } = this.rules;
    return this.found?.env?.get(name) ?? (env.size > 0 ? env.get(name)?.[1] : undefined);
  }
}
