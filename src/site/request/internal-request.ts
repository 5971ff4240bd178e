import type { Bytes } from "../../base/bytes.ts";
import { escapeUrl } from "../../base/escape.ts";
import type { Position } from "../../base/position.ts";
import type { Server } from "../../config/model/config.ts";
import type { Dialect } from "../../config/model/dialect.ts";
import type { Handler } from "../../config/model/rules/handlers.ts";
import type { Rules, Section } from "../../config/model/rules/rules.ts";
import type { Downstream } from "../../http/downstream.ts";
import { GET } from "../../http/methods.ts";
import type { Field, Response } from "../../http/response.ts";
import type { ReadStatus } from "../../status/status.ts";
import { formatOrigin, type Origin } from "../../vhost/origin.ts";
import type { DiskEntry } from "../disk/entry.ts";
import type { Refusal } from "../refusal.ts";
import type { Cause, Outcome, TraceStep } from "./context.ts";
import { Env, type ReadonlyEnv } from "./env.ts";
import type { ContentHandler, Reply } from "./handler.ts";
import type { Inputs } from "./inputs.ts";
import { bounded } from "./interruptions.ts";
import type { ProxyTarget } from "./state.ts";
import { type Mapping, type Query, type RequestState, stateOf } from "./state.ts";

const NO_FIELDS: readonly Field[] = [];

/** What all the internal requests for one client's request share. */
export interface Shared {
  readonly server: Server;
  readonly dialect: Dialect;
  /** The types of `TypesConfig`, by extension. */
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  readonly inputs: Inputs;
  readonly trace: TraceStep[] | undefined;
  /** Whether the request has a `Range` or an `If-…` header. */
  readonly isConditional: boolean;
  /** The size that the request declares for its body. It is not in the cache key, because no request with a body is cached. */
  readonly bodySize: number;
  /** The path that the client asked for. It is decoded once it has been checked. */
  path: Bytes;
  /** How many indexes and fallbacks have been looked up. */
  lookups: number;
  subrequests: number;
  /** The `Set-Cookie` values from the rewrite flag `CO`, by cookie name. */
  cookies: Map<Bytes, Bytes> | undefined;
  /** Takes a subrequest through the phases, without running its handler. */
  readonly prepare: (request: InternalRequest) => Refusal | undefined;
  /** Runs the handler of a subrequest that a page includes. The page stands in for the client. */
  readonly fetch: (request: InternalRequest, page: Downstream) => Promise<Outcome>;
  /** Writes a line to the error log, in the name of one of Apache's modules. */
  readonly log: (module: string, text: string) => void;
  /** Gathers the figures for the status page. `explain` has none. */
  readonly readStatus: ReadStatus | undefined;
}

/** The URL of an internal request. */
export interface InternalTarget {
  /** The path, still percent-encoded. */
  readonly path: Bytes;
  readonly query: Query;
}

/**
 * One URL on its way through the phases, like Apache's `request_rec`. The client's URL gets the first, and each internal
 * redirect or subrequest gets another.
 */
export class InternalRequest implements RequestState {
  readonly shared: Shared;
  readonly server: Server;
  readonly dialect: Dialect;
  readonly inputs: Inputs;
  readonly cause: Cause;
  /** The request that redirected to this one, or that looked it up. */
  readonly previous: InternalRequest | undefined;
  /** Whether this is a subrequest, which only looks a URL up for `previous`. */
  readonly isLookup: boolean;
  /** The page whose `<!--#include` led to this request, if one did. */
  readonly includedBy: InternalRequest | undefined;
  readonly target: InternalTarget;
  /** Where `explain` collects the steps. The subrequests of a listing, a condition or negotiation are not traced. */
  readonly trace: TraceStep[] | undefined;
  /** The method, as one of the bits in `METHODS`. */
  readonly method: number;
  /** For an error document, the request that failed and its error. The response keeps that error's status. */
  failure: { readonly request: InternalRequest; readonly refusal: Refusal } | undefined;

  /** The path, which `decodePath` decodes and later phases may change. */
  path: Bytes;
  query: Query;
  rules: Rules;
  /** The `<Location>` sections that match, and the path that they were tried on. */
  locations: { readonly path: Bytes; readonly sections: readonly Section[] } | undefined = undefined;
  /** The `<Directory>` sections that match the file's own name, as they can under the 2.4 rules. */
  sectionsForFile: readonly Section[] = [];
  documentRoot: Bytes;
  /** The line that mapped the URL to a file name, and the URL prefix that its folder stands for. */
  mapping: (Mapping & { readonly prefix: Bytes }) | undefined = undefined;
  /** The file name. After the walk it ends at the first name that is no folder. */
  filename: Bytes | undefined = undefined;
  /** What the path has after the file name. */
  pathInfo: Bytes = "";
  entry: DiskEntry | undefined = undefined;
  /** The file name at which the walk ended, if nothing is there. */
  missing: Bytes | undefined = undefined;
  /** The back end that `ProxyPass` or the flag `P` has chosen in place of a file. */
  proxy: ProxyTarget | undefined = undefined;
  /** The name of the handler that the rules chose, before any flag `H`. */
  chosenHandler: string | undefined = undefined;
  notes: ReadonlyEnv | undefined = undefined;
  /** What makes the response, once `chooseHandler` has run. */
  contentHandler: ContentHandler | undefined = undefined;
  /** The body that `finish` has put into a response, and that nobody else may discard. */
  sentBody: Reply["body"] | undefined = undefined;
  hasNestedIfs = false;
  isAdmitted = false;
  user: string | undefined = undefined;
  env: Env | undefined = undefined;
  /** The variables that a subrequest starts with, where they differ from `env`. */
  envForLookups: ReadonlyEnv | undefined = undefined;

  /** What rewriting has decided: the flags `T`, `H` and `END`, the names for `Vary`, and the URL to redirect to. */
  forcedType: Bytes | undefined = undefined;
  forcedHandler: Handler | undefined = undefined;
  hasRewritingEnded = false;
  vary: string[] = [];
  rewritten: (InternalTarget & { readonly at: Position }) | undefined = undefined;

  /** Negotiation's headers. Every response gets them, as with `Header always`, even after an internal redirect. */
  alwaysFields: readonly Field[] = NO_FIELDS;

  constructor(
    shared: Shared,
    cause: Cause,
    target: InternalTarget,
    method: number,
    previous?: InternalRequest,
  ) {
    this.shared = shared;
    this.server = shared.server;
    this.dialect = shared.dialect;
    this.inputs = shared.inputs;
    this.cause = cause;
    this.previous = previous;
    const isSilent = cause === "listing" || cause === "subrequest" || cause === "variant";
    this.isLookup = isSilent || cause === "index" || cause === "fallback" || cause === "include";
    this.includedBy = cause === "include" ? previous : previous?.includedBy;
    this.trace = isSilent ? undefined : (previous ?? shared).trace;
    this.target = target;
    this.method = method;
    this.failure = cause === "include" ? undefined : previous?.failure;
    this.path = target.path;
    this.query = target.query;
    this.rules = shared.server.lookupDefaults;
    this.documentRoot = shared.server.settings.documentRoot;
  }

  /** Returns the request for another local URL. Depending on `cause`, it is an internal redirect or a subrequest. */
  internalRedirect(
    cause: Exclude<Cause, "request">,
    target: InternalTarget,
    status = this.failure?.refusal.status ?? 200,
  ): InternalRequest {
    // Apache looks a variant up with `GET`, which would bypass a guard on another method.
    const keepsMethod =
      cause === "rewrite" || cause === "type-map" || cause === "action" || cause === "variant";
    const next = new InternalRequest(this.shared, cause, target, keepsMethod ? this.method : GET, this);
    // An included URL starts with no variables, as a request for it would, so that none of the page's can open a guard.
    if (cause === "include") return next;
    if (next.isLookup) {
      next.env = new Env(this.envForLookups ?? this.env);
      return next;
    }
    next.env = new Env();
    for (const [name, value] of this.env ?? []) next.env.set(`REDIRECT_${name}`, value);
    next.env.set("REDIRECT_STATUS", `${status}`);
    next.alwaysFields = this.alwaysFields;
    next.hasRewritingEnded = this.hasRewritingEnded;
    if (cause === "rewrite") next.vary = [...this.vary];
    return next;
  }

  /** Takes over what a subrequest found, such as an index file. That subrequest has been through every phase. */
  adopt(found: InternalRequest): void {
    this.path = found.path;
    this.query = found.query;
    this.rules = found.rules;
    this.mapping = found.mapping;
    this.filename = found.filename;
    this.pathInfo = found.pathInfo;
    this.entry = found.entry;
    this.chosenHandler = found.chosenHandler;
    this.contentHandler = found.contentHandler;
    this.proxy = found.proxy;
    this.env = new Env(this.env, found.env);
    this.forcedHandler = found.forcedHandler ?? this.forcedHandler;
    this.forcedType = found.forcedType ?? this.forcedType;
    this.vary = [...this.vary, ...found.vary];
    this.rewritten = found.rewritten;
    this.alwaysFields = [...found.alwaysFields, ...this.alwaysFields];
  }

  /** Returns a copy for another client's request, with copies of the requests that redirected to it. */
  copyFor(shared: Shared): InternalRequest {
    const { server, inputs } = shared;
    const previous = this.previous?.copyFor(shared);
    const own = {
      shared,
      server,
      inputs,
      previous,
      env: this.env && new Env(this.env),
      vary: [...this.vary],
    };
    return Object.assign(new InternalRequest(shared, this.cause, this.target, this.method), this, own);
  }

  mapTo(filename: Bytes, mapping: InternalRequest["mapping"]): undefined {
    this.filename = filename;
    this.mapping = mapping;
  }

  /** How many subrequests enclose a subrequest, or how many internal redirects led to any other request. */
  get depth(): number {
    const { previous } = this;
    return previous ? 1 + (previous.isLookup === this.isLookup ? previous.depth : 0) : 0;
  }

  get handler(): string | undefined {
    if (this.proxy) return "proxy-server";
    return this.forcedHandler?.name ?? this.chosenHandler ?? this.contentHandler?.name;
  }

  /** Returns whether the request's file is a program that the handler runs. The file's bytes must then go nowhere. */
  get isScript(): boolean {
    return this.contentHandler?.runsFile ?? false;
  }

  /** The request that the logs report on: for an error document, the one that failed. */
  get reported(): InternalRequest {
    return this.failure?.request ?? this;
  }

  get isOwnGet(): boolean {
    if (this.method !== GET) return false;
    return this.isLookup || this.followsScript || (this.failure ?? this.includedBy) !== undefined;
  }

  /** Whether a script's local `Location` led to it. */
  private get followsScript(): boolean {
    return this.cause === "script" || (this.previous?.followsScript ?? false);
  }

  get status(): number {
    return this.failure?.refusal.status ?? 200;
  }

  get owner(): RequestState["owner"] {
    return this.entry?.stats;
  }

  get isFolder(): boolean {
    return this.entry?.stats.isDirectory() ?? false;
  }

  /** Returns the query without its question mark, or undefined if the URL has none. */
  readQuery(): Bytes | undefined {
    return this.query === "kept" ? this.inputs.query() : this.query.value;
  }

  origin(): Origin {
    return this.inputs.origin(this.rules.usesCanonicalName);
  }

  /** Returns a URL for `Location`. A path gets the server's name, and a URL without a query gets the request's. */
  absoluteUrl(url: Bytes): Bytes {
    const whole = url.startsWith("/") ? formatOrigin(this.origin()) + url : url;
    const query = whole.includes("?") ? undefined : this.readQuery();
    return query === undefined ? whole : whole.replace(/#|$/, (end) => `?${escapeUrl(query)}${end}`);
  }

  /** Adds request headers that a condition read to the response's `Vary`. */
  varyBy(names: readonly string[]): void {
    for (const name of names) this.vary.push(name);
  }

  /** Sets an environment variable, or removes it if the value is undefined. */
  setEnv(name: string, value: Bytes | undefined): void {
    if (value === undefined) this.env?.delete(name);
    else this.env = (this.env ?? new Env()).set(name, bounded(name, value));
  }

  /** Returns the outcome for a response. After an error, it describes the request that failed and not the error document. */
  conclude(response: Response, served: Bytes | undefined, refusal = this.failure?.refusal): Outcome {
    const { rules, filename, pathInfo, mapping, user, env } = this.reported;
    const named = filename && (refusal?.status === 404 ? filename + pathInfo : filename);
    const last = this.dialect.logsEachRedirect
      ? stateOf(this, response.status)
      : {
          ...stateOf(this.reported, response.status),
          path: this.shared.path,
          query: "kept" as const,
          filename: named,
        };
    const first = this.previous && this.dialect.logsEachRedirect ? this.firstState() : last;
    return {
      response,
      rules,
      path: this.shared.path,
      filename: named,
      mapping,
      served,
      user,
      refusal,
      env,
      first,
      last,
      headers: this.inputs.changedHeaders,
    };
  }

  /** Returns the original request's state before its first internal redirect. */
  private firstState(): RequestState {
    const previous = this.previous as InternalRequest;
    if (previous.previous) return previous.firstState();
    if (this.cause !== "rewrite") return stateOf(previous, this.status);
    return { ...stateOf(previous), filename: `redirect:${this.target.path}`, handler: "redirect-handler" };
  }
}
