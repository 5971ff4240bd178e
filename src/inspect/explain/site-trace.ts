// What a server did with a request, from what the site recorded.

import { type Bytes, toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Config } from "../../config/model/config.ts";
import { append } from "../../config/model/draft.ts";
import { isStatusHandler } from "../../config/model/rules/status.ts";
import type { Response } from "../../http/response.ts";
import type { RewriteStep } from "../../lang/rewrite/host.ts";
import type { Cause, ConditionStep, NegotiationStep, RequestContext } from "../../site/request/context.ts";
import type { ForwardDescription } from "../../site/request/handler.ts";

/** One URL's way through the phases, with the rewrite rules and conditions that were tried on it. */
export interface TracedRound {
  readonly cause: Cause;
  readonly url: Bytes;
  readonly steps: RewriteStep[];
  /** The expressions that were judged, apart from those of `RewriteCond`. */
  conditions?: ConditionStep[];
  negotiations?: NegotiationStep[];
}

/** The line that turned the URL into a file name. */
export interface TracedMapping {
  readonly directive: string;
  /** Undefined for a default. */
  readonly at: Position | undefined;
  /** Whether the server is a vhost, and the line is the main server's. */
  readonly isInherited: boolean;
  /** Of a `VirtualDocumentRoot`. */
  readonly pattern: string | undefined;
  readonly folder: string;
}

export interface SiteTrace {
  readonly rounds: readonly TracedRound[];
  readonly mapping: TracedMapping | undefined;
  /** The file that is served, if one is. */
  readonly path: string | undefined;
  readonly isListing: boolean;
  readonly isStatusPage?: boolean;
  /** If a back end would answer. The status is then not known. */
  readonly forward?: ForwardDescription | undefined;
  /** Why the response is not simply the file that was asked for. */
  readonly reason: string | undefined;
  /** The line that refused or redirected the request, if one did. */
  readonly decidedAt: Position | undefined;
  readonly location: string | undefined;
  /** The response's `Content-Encoding`. */
  readonly coding: string | undefined;
  /** Whether another `Accept-Encoding` may get another coding. */
  readonly hasCodings: boolean;
}

/** For a request that no server's rules see. */
export function rejectedTrace(reason: string): SiteTrace {
  return {
    rounds: [],
    mapping: undefined,
    path: undefined,
    isListing: false,
    reason,
    decidedAt: undefined,
    location: undefined,
    coding: undefined,
    hasCodings: false,
  };
}

export function siteTrace(context: RequestContext, response: Response, config: Config): SiteTrace {
  const { request, served, refusal, filename = "" } = context;
  const { handler } = context.rules;
  const isStatusPage = !refusal && !context.forward && isStatusHandler(handler);
  const isListing =
    !isStatusPage &&
    !served &&
    !context.forward &&
    !refusal &&
    response.status === 200 &&
    request.method !== "OPTIONS";
  const handledBy = isStatusPage ? "SetHandler server-status holds here" : undefined;
  const location = response.field("location");
  return {
    rounds: roundsOf(context),
    mapping: isStatusPage ? undefined : mappingOf(context, config),
    path: served && toText(served),
    isListing,
    isStatusPage,
    forward: context.forward?.describe(),
    reason: refusal?.reason ?? (isListing ? `${toText(filename)} has no index file` : handledBy),
    decidedAt: isStatusPage ? handler?.at : refusal?.at,
    location: location && toText(location),
    coding: response.field("content-encoding"),
    hasCodings: /\baccept-encoding\b/i.test(response.field("vary") ?? ""),
  };
}

function roundsOf({ trace = [] }: RequestContext): TracedRound[] {
  const rounds: TracedRound[] = [];
  for (const step of trace) {
    if (step.kind === "round") rounds.push({ cause: step.cause, url: step.url, steps: [] });
    else if (step.kind === "negotiation") append(rounds.at(-1) as TracedRound, "negotiations", [step]);
    else if (step.kind !== "expression") rounds.at(-1)?.steps.push(step);
    else append(rounds.at(-1) as TracedRound, "conditions", [step]);
  }
  return rounds;
}

function mappingOf({ mapping, server }: RequestContext, { main }: Config): TracedMapping | undefined {
  if (!mapping) return undefined;
  const { directive, root } = mapping;
  const at = mapping.at ?? server.lines.get(directive) ?? main.lines.get(directive);
  const { virtualRoot } = server.settings;
  const mainLines = [main.lines.get(directive), ...main.lists.aliases.map((alias) => alias.at)];
  return {
    directive,
    at,
    isInherited: server !== main && at !== undefined && mainLines.includes(at),
    pattern: virtualRoot && virtualRoot.at === at ? toText(virtualRoot.text) : undefined,
    folder: toText(root),
  };
}
