import { type Eventually, when } from "../base/eventually.ts";
import type { Position } from "../base/position.ts";
import type { Config } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";
import { whenWithAllowance } from "../lang/pattern/allowance.ts";
import { realPath } from "./disk/entry.ts";
import { finish } from "./finish.ts";
import { Access } from "./guard/access.ts";
import { NeverServed } from "./guard/never-served.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import { chooseHandler } from "./handlers/choose.ts";
import { DEFAULT_HANDLER, optionsReply, refuseMethod } from "./handlers/default.ts";
import { applyEnvRules, applyRequestHeaders, applySetEnv, beginRequest } from "./headers/environment.ts";
import { findIndexOrFallback } from "./map/indexes.ts";
import { findRedirect } from "./map/redirects.ts";
import { rewriteInFolder, rewriteInServer } from "./map/rewriting.ts";
import { decodePath, translate } from "./map/translate.ts";
import { findVariant } from "./negotiation/multiviews.ts";
import { errorDocument } from "./pages/error-document.ts";
import { FAULTY } from "./pages/status-page.ts";
import { Refusal } from "./refusal.ts";
import type { Outcome } from "./request/context.ts";
import { type Forward, type HandlerResult, isForward } from "./request/handler.ts";
import { InternalRequest } from "./request/internal-request.ts";
import { MAX_REDIRECTS } from "./request/subrequests.ts";
import { nameHandler } from "./rules/handler.ts";
import { applyLocations, locate } from "./rules/locate.ts";

/** What the phases end in: a response, or the decision that a back end is to make one. */
export type Decision = Outcome | Forward;

/** A function that is shown the request that the client's URL led to, just before its handler runs. */
type OnPrepared = (request: InternalRequest) => void;

const HANDLER_LOOPS = new Refusal(
  500,
  `The handler still redirects internally after ${MAX_REDIRECTS} redirects`,
);

/** Decides what a request gets. The phases contact no back end, so they can be started again, and `explain` can run them. */
export class Phases {
  private readonly access: Access;
  private readonly neverServed: NeverServed;

  constructor(config: Config, hasher: Hasher) {
    this.access = new Access(hasher);
    this.neverServed = new NeverServed(config, realPath);
  }

  /** Runs the phases before the handler, in Apache's order. The first refusal ends them, and no way to a file avoids them. */
  readonly prepare = (request: InternalRequest): Refusal | undefined => {
    const badPath = decodePath(request);
    return (
      beginRequest(request) ??
      badPath ??
      applyLocations(request, request.server.lookupDefaults) ??
      // These phases map the URL to a file name.
      rewriteInServer(request) ??
      translate(request) ??
      refuseMethod(request) ??
      // These phases find the rules for that file, and whether the client may have it.
      locate(request) ??
      applyEnvRules(request, request.rules.envRules) ??
      this.access.check(request) ??
      // These phases let the file's rules put something else in its place.
      findVariant(request) ??
      nameHandler(request) ??
      rewriteInFolder(request) ??
      findRedirect(request, request.rules.redirects) ??
      applySetEnv(request) ??
      applyRequestHeaders(request, request.rules, false) ??
      // These phases choose the handler.
      chooseHandler(request) ??
      this.neverServed.check(request) ??
      findIndexOrFallback(request, this.prepare)
    );
  };

  /** Takes a request through the phases and its handler. */
  serve(request: InternalRequest, onPrepared?: OnPrepared): Eventually<Decision> {
    if (request.target.path === "*")
      return this.settle(request, beginRequest(request) ?? optionsReply(request));
    const refusal = this.prepare(request);
    // The client's name is looked up now, because the access log needs it and cannot wait for a lookup.
    if (request.rules.hostnameLookups) request.inputs.clientName();
    return refusal ? this.refuse(request, refusal) : this.handle(request, onPrepared);
  }

  /** Runs the handler of a request that has passed the phases, or serves the URL that they rewrote it to. */
  handle(request: InternalRequest, onPrepared?: OnPrepared): Eventually<Decision> {
    const rewritten = followRewrite(request);
    if (rewritten instanceof Refusal) return this.refuse(request, rewritten);
    if (rewritten) return this.serve(rewritten, onPrepared);
    onPrepared?.(request);
    const result = (request.contentHandler ?? DEFAULT_HANDLER).handle(request);
    return whenWithAllowance(result, (settled) => this.settle(request, settled));
  }

  /** Acts on a handler's result. It finishes a reply, follows an internal redirect, or finds an error's document. */
  settle(request: InternalRequest, result: HandlerResult): Eventually<Decision> {
    if (result instanceof Refusal) return this.refuse(request, result);
    if (result instanceof InternalRequest)
      return result.depth > MAX_REDIRECTS ? this.settle(request, HANDLER_LOOPS) : this.serve(result);
    if (isForward(result)) return result;
    return whenWithAllowance(finish(request, result), (outcome) =>
      outcome instanceof Refusal ? this.settle(request, outcome) : outcome,
    );
  }

  private refuse(request: InternalRequest, refusal: Refusal): Eventually<Decision> {
    const page = errorDocument(request, refusal);
    if (page instanceof InternalRequest) return this.serve(page);
    // If the rules fail even on the error page, a built-in page is sent without applying them.
    return when(finish(page.request, page.reply), (outcome) =>
      outcome instanceof Refusal ? request.conclude(FAULTY, undefined, outcome) : outcome,
    );
  }
}

/** Returns the internal redirect that a folder's `RewriteRule` has asked for, if one has. */
function followRewrite(request: InternalRequest): InternalRequest | Refusal | undefined {
  const { rewritten } = request;
  if (!rewritten) return undefined;
  return request.depth < MAX_REDIRECTS
    ? request.internalRedirect("rewrite", rewritten)
    : rewriteLoops(rewritten.at);
}

function rewriteLoops(at: Position): Refusal {
  const reason = `The RewriteRule at ${formatPosition(at)} loops: it still applies after ${MAX_REDIRECTS} internal redirects`;
  return new Refusal(500, reason, [], { module: "core", at });
}
