import type { Backends } from "../backend/backends.ts";
import type { Lookups } from "../base/dns/lookups.ts";
import { type Eventually, when } from "../base/eventually.ts";
import type { Position } from "../base/position.ts";
import type { Config } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";
import type { Downstream } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import type { ReadStatus } from "../status/status.ts";
import { Delivery } from "./delivery.ts";
import { Disk } from "./disk/disk.ts";
import type { Warn } from "./disk/htaccess.ts";
import { Access } from "./guard/access.ts";
import { NeverServed } from "./guard/never-served.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import { challengeResponse, redirectToHttps } from "./handlers/acme.ts";
import { Handlers, optionsResponse, refuseMethod } from "./handlers/handlers.ts";
import { applyEnvRules, applyRequestHeaders, applySetEnv, beginRequest } from "./headers/environment.ts";
import { findIndexOrFallback } from "./map/indexes.ts";
import { findRedirect } from "./map/redirects.ts";
import { rewriteInFolder, rewriteInServer } from "./map/rewriting.ts";
import { decodePath, translate } from "./map/translate.ts";
import { findVariant } from "./negotiation/multiviews.ts";
import { errorDocument } from "./pages/error-document.ts";
import { refusalPage, statusBody } from "./pages/status-page.ts";
import { Refusal } from "./refusal.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import type { ScriptLog } from "./request/forward.ts";
import { InternalRequest } from "./request/internal-request.ts";
import { MAX_REDIRECTS } from "./request/subrequests.ts";
import { chooseHandler } from "./rules/handler.ts";
import { applyLocations, locate } from "./rules/locate.ts";
import { Runner } from "./runner.ts";

const MATCH_REFUSALS = {
  403: new Refusal(403, "This is a proxy request, and vhostd is never a forward proxy"),
  421: new Refusal(421, "No server has the name, and UnmatchedHost is reject"),
};

/** A server and a request in, a response out. The usual request is served without a promise. */
export class Site {
  private readonly disk: Disk;
  private readonly access: Access;
  private readonly neverServed: NeverServed;
  private readonly handlers: Handlers;
  private readonly runner: Runner;
  private readonly hasManagedDomains: boolean;
  private readonly delivery: Delivery;

  constructor(config: Config, lookups: Lookups, hasher: Hasher, warn: Warn, readStatus?: ReadStatus) {
    this.hasManagedDomains = config.acme !== undefined;
    this.disk = new Disk(config, warn);
    this.access = new Access(hasher);
    this.neverServed = new NeverServed(config);
    this.handlers = new Handlers(this.disk, this.prepare, readStatus);
    this.runner = new Runner(config, lookups, this.disk, this.prepare);
    this.delivery = new Delivery(this.runner, { serve: this.serve, refuse: this.refuse.bind(this) });
  }

  /** `refusal` is the matcher's or the listener's, for a request that is not this server's to serve. */
  respond(context: RequestContext, refusal?: Refusal | 403 | 421): Eventually<Response> {
    if (this.hasManagedDomains) {
      const answer = this.answerChallenge(context);
      if (answer) return answer;
      refusal ??= redirectToHttps(context);
    }
    if (refusal === undefined)
      return this.runner.cached(context) ?? this.runner.run(context, this.serve, true);
    const given = typeof refusal === "number" ? MATCH_REFUSALS[refusal] : refusal;
    return this.runner.run(context, (request) => beginRequest(request) ?? this.refuse(request, given), false);
  }

  /** Acts on `context.forwarding`. `respond` only decides, and never contacts a back end. */
  deliver(
    context: RequestContext,
    downstream: Downstream,
    backends: Backends,
    log: ScriptLog,
  ): Eventually<Response> {
    return this.delivery.deliver(context, downstream, backends, log);
  }

  /** For a request on the wrong kind of connection: a page with `message`, and none of the server's own. */
  reject(context: RequestContext, refusal: Refusal, message: string): Eventually<Response> {
    const page = (request: InternalRequest): Outcome =>
      request.conclude(
        refusalPage(request, refusal, statusBody(refusal.status, message)),
        undefined,
        refusal,
      );
    return (
      this.answerChallenge(context) ??
      this.runner.run(context, (request) => beginRequest(request) ?? page(request), false)
    );
  }

  /** The authority is answered whichever server has its request, and whatever that server's rules say. */
  private answerChallenge(context: RequestContext): Eventually<Response> | undefined {
    const response = challengeResponse(context);
    return response && this.runner.run(context, (request) => request.conclude(response, undefined), false);
  }

  /** The phases, in Apache's order. The first to refuse has the last word, and no way to a file goes round them. */
  private readonly prepare = (request: InternalRequest): Refusal | undefined => {
    const badPath = decodePath(request);
    return (
      beginRequest(request) ??
      badPath ??
      applyLocations(request, request.server.lookupDefaults) ??
      // From the URL to a file name.
      rewriteInServer(request) ??
      translate(request) ??
      refuseMethod(request) ??
      // The rules for that file, and who may have it.
      locate(request, this.disk) ??
      applyEnvRules(request, request.rules.envRules) ??
      this.access.check(request) ??
      // What those rules may serve in its place, and what is never served.
      findVariant(request, this.disk) ??
      chooseHandler(request) ??
      rewriteInFolder(request) ??
      findRedirect(request, request.rules.redirects) ??
      applySetEnv(request) ??
      applyRequestHeaders(request, request.rules, false) ??
      this.neverServed.check(request) ??
      findIndexOrFallback(request, this.prepare)
    );
  };

  private readonly serve = (request: InternalRequest): Eventually<Outcome> => {
    if (request.target.path === "*") return beginRequest(request) ?? optionsResponse(request);
    const refusal = this.prepare(request);
    // The access log needs the name, and cannot wait for it.
    if (request.rules.hostnameLookups) request.inputs.clientName();
    const { rewritten } = request;
    if (!refusal && rewritten && request.depth < MAX_REDIRECTS)
      return this.serve(request.internalRedirect("rewrite", rewritten));
    const result = refusal ?? (rewritten ? loopRefusal(rewritten.at) : this.handlers.handle(request));
    return when(result, (settled) =>
      settled instanceof Refusal
        ? this.refuse(request, settled)
        : settled instanceof InternalRequest
          ? this.serve(settled)
          : settled,
    );
  };

  private refuse(request: InternalRequest, refusal: Refusal): Eventually<Outcome> {
    const document = errorDocument(request, refusal);
    return document instanceof InternalRequest ? this.serve(document) : document;
  }
}

function loopRefusal(at: Position): Refusal {
  const reason = `The RewriteRule at ${formatPosition(at)} loops: it still applies after ${MAX_REDIRECTS} internal redirects`;
  return new Refusal(500, reason, [], { module: "core", at });
}
