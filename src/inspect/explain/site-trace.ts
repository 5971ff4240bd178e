// Turns what the site recorded about a request into the facts that `explain` prints.

import { type Bytes, toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Config } from "../../config/model/config.ts";
import { append } from "../../config/model/draft.ts";
import { interpreterNamed } from "../../config/model/rules/handlers.ts";
import { isStatusHandler } from "../../config/model/rules/status.ts";
import type { Response } from "../../http/response.ts";
import type { RewriteStep } from "../../lang/rewrite/host.ts";
import type { Cause, ConditionStep, NegotiationStep, RequestContext } from "../../site/request/context.ts";
import type { ForwardDescription } from "../../site/request/handler.ts";
import { scriptUserOf } from "../words/backends.ts";

/** A traced request is one internal request: its URL, and the rewrite rules and conditions that were tried on it. */
export interface TracedRequest {
  readonly cause: Cause;
  readonly url: Bytes;
  readonly steps: RewriteStep[];
  /** These are the expressions that were evaluated, apart from those of `RewriteCond`. */
  conditions?: ConditionStep[];
  negotiations?: NegotiationStep[];
}

/** A traced mapping describes the line that turned the URL into a file name. */
export interface TracedMapping {
  readonly directive: string;
  /** The position is undefined if the default applied, and no line did. */
  readonly at: Position | undefined;
  /** This is true if a vhost inherited the line from the main server. */
  readonly isInherited: boolean;
  /** The pattern is set only for a `VirtualDocumentRoot`. */
  readonly pattern: string | undefined;
  readonly folder: string;
}

export interface SiteTrace {
  readonly rounds: readonly TracedRequest[];
  readonly mapping: TracedMapping | undefined;
  /** The path names the file that is served, if one is. */
  readonly path: string | undefined;
  readonly isListing: boolean;
  readonly isStatusPage?: boolean;
  /** The forward is set if a back end would answer, in which case the status is not known. */
  readonly forward?: ForwardDescription | undefined;
  /** The reason says why the response is not simply the file that was asked for. */
  readonly reason: string | undefined;
  /** This is the line that refused or redirected the request, if one did. */
  readonly decidedAt: Position | undefined;
  readonly location: string | undefined;
  /** The coding is the response's `Content-Encoding`. */
  readonly coding: string | undefined;
  /** This is true if another `Accept-Encoding` may get another coding. */
  readonly hasCodings: boolean;
}

/** Returns the trace of a request that is refused before any server's rules see it. */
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

/** Says what an as-is file or an image map did. An image map's redirect has its own reason. */
function interpretedReason({ outcome, request }: RequestContext, { status }: Response): string | undefined {
  const name = /^(GET|HEAD)$/.test(request.method) && interpreterNamed(outcome?.last.handler ?? "");
  if (name === "send-as-is") return "The file is sent as is, with its own status and headers";
  if (name !== "imap-file") return undefined;
  return `The image map gives ${status === 204 ? "nocontent for this click" : "its menu, since there is no click"}`;
}

function forwardOf({ forward }: RequestContext, config: Config): ForwardDescription | undefined {
  return forward?.module === "cgi"
    ? { ...forward.describe(), user: scriptUserOf(config) }
    : forward?.describe();
}

export function siteTrace(context: RequestContext, response: Response, config: Config): SiteTrace {
  const { request, served, refusal, filename = "" } = context;
  const { handler } = context.rules;
  const isStatusPage = !refusal && !context.forward && isStatusHandler(handler);
  const interpreted = refusal ? undefined : interpretedReason(context, response);
  const isListing =
    !isStatusPage &&
    !interpreted &&
    !served &&
    !context.forward &&
    !refusal &&
    response.status === 200 &&
    request.method !== "OPTIONS";
  const handledBy = isStatusPage ? "SetHandler server-status holds here" : interpreted;
  const location = response.field("location");
  return {
    rounds: roundsOf(context),
    mapping: isStatusPage ? undefined : mappingOf(context, config),
    path: served && toText(served),
    isListing,
    isStatusPage,
    forward: forwardOf(context, config),
    reason: refusal?.reason ?? (isListing ? `${toText(filename)} has no index file` : handledBy),
    decidedAt: isStatusPage ? handler?.at : refusal?.at,
    location: location && toText(location),
    coding: response.field("content-encoding"),
    hasCodings: /\baccept-encoding\b/i.test(response.field("vary") ?? ""),
  };
}

function roundsOf({ trace = [] }: RequestContext): TracedRequest[] {
  const rounds: TracedRequest[] = [];
  for (const step of trace) {
    if (step.kind === "internal-request") rounds.push({ cause: step.cause, url: step.url, steps: [] });
    else if (step.kind === "negotiation") append(rounds.at(-1) as TracedRequest, "negotiations", [step]);
    else if (step.kind !== "expression") rounds.at(-1)?.steps.push(step);
    else append(rounds.at(-1) as TracedRequest, "conditions", [step]);
  }
  return rounds;
}

function mappingOf({ mapping, server }: RequestContext, { main }: Config): TracedMapping | undefined {
  if (!mapping) return undefined;
  const { directive, root } = mapping;
  const at = mapping.at ?? server.lines.get(directive) ?? main.lines.get(directive);
  const { virtualRoot } = server.settings;
  const mainLines = [
    main.lines.get(directive),
    ...[...main.lists.aliases, ...(main.lookupDefaults.wsgi?.aliases ?? [])].map((alias) => alias.at),
  ];
  return {
    directive,
    at,
    isInherited: server !== main && at !== undefined && mainLines.includes(at),
    pattern: virtualRoot && virtualRoot.at === at ? toText(virtualRoot.text) : undefined,
    folder: toText(root),
  };
}
