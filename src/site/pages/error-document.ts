import { escapeHtml, escapeUrl, percentDecode } from "../../base/escape.ts";
import type { ErrorDocument } from "../../config/model/rules/pages.ts";
import type { Outcome } from "../request/context.ts";
import { fill } from "../request/expressions.ts";
import { type Refusal, redirection } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import { DEEPEST, localTarget } from "../request/subrequests.ts";
import { VARIABLES } from "../request/variables.ts";
import { refusalPage } from "./status-page.ts";

/** What the client sent stays text in a page, and cannot take a path out of the folder that the line names. */
function filled(round: Round, document: ErrorDocument | undefined): ErrorDocument | undefined {
  if (!document?.computed) return document;
  const { kind, computed } = document;
  const values = computed.map((part) => (typeof part === "string" ? part : fill(round, [part])));
  const isOwn = (place: number): boolean => typeof computed[place] === "string";
  if (kind === "text")
    return { kind, value: values.map((value, at) => (isOwn(at) ? value : escapeHtml(value))).join("") };
  const value = escapeUrl(values.join(""));
  const climbs = /(^|\/)\.\.(\/|$)/.test(percentDecode(value.replace(/\?.*/s, "")));
  return kind === "path" && climbs ? undefined : { kind, value };
}

/** The page for a refusal, or the round that fetches it if `ErrorDocument` names a local URL. */
export function errorDocument(round: Round, refusal: Refusal): Outcome | Round {
  const { failure } = round;
  // If an error's document cannot be had, the client is told of the first error. Only a rewrite rule overrules that.
  if (failure && refusal.module !== "rewrite")
    return failure.round.conclude(refusalPage(failure.round, failure.refusal), undefined, failure.refusal);

  const document = filled(round, round.rules.errorDocuments.get(refusal.status));
  if (document?.kind === "path" && round.depth < DEEPEST) {
    const next = round.internalRedirect(
      "error-document",
      localTarget(round, document.value, false),
      refusal.status,
    );
    next.setEnv("REDIRECT_REQUEST_METHOD", VARIABLES.REQUEST_METHOD(round));
    next.failure = { round: failure?.round ?? round, refusal };
    return next;
  }
  const sent = document?.kind === "url" ? redirection(302, refusal.reason, document.value, refusal) : refusal;
  return round.conclude(
    refusalPage(round, sent, document?.kind === "text" ? Buffer.from(document.value, "latin1") : undefined),
    undefined,
    refusal,
  );
}
