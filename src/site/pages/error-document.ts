import { escapeHtml, escapeUrl, percentDecode } from "../../base/escape.ts";
import type { ErrorDocument } from "../../config/model/rules/pages.ts";
import type { Outcome } from "../request/context.ts";
import { fillPieces } from "../request/expressions.ts";
import { type Refusal, redirection } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import { DEEPEST, localTarget } from "../request/subrequests.ts";
import { readVariable, VARIABLES } from "../request/variables.ts";
import { refusalPage } from "./status-page.ts";

/** What the client sent stays text in a page, and cannot take a path out of the folder that the line names. */
function documentFor(round: Round, status: number): ErrorDocument | undefined {
  const document = round.rules.errorDocuments.get(status);
  if (!document?.computed) return document;
  const { kind, computed } = document;
  const response = { status, type: undefined, field: () => undefined };
  const pieces = fillPieces(round, computed, (variable) => readVariable(round, variable, response));
  if (kind === "text")
    return { kind, value: pieces.map(({ value, isOwn }) => (isOwn ? value : escapeHtml(value))).join("") };
  let written = "";
  for (const { value, isOwn } of pieces) {
    // Only the line itself begins a local URL's query.
    const isInPath = kind === "path" && !isOwn && !written.includes("?");
    written += isInPath ? value.replaceAll("?", "%3F") : value;
  }
  const value = escapeUrl(written);
  const climbs = percentDecode(value.replace(/\?.*/s, "")).split("/").includes("..");
  return kind === "path" && climbs ? undefined : { kind, value };
}

/** The page for a refusal, or the round that fetches it if `ErrorDocument` names a local URL. */
export function errorDocument(round: Round, refusal: Refusal): Outcome | Round {
  const { failure } = round;
  // If an error's document cannot be had, the client is told of the first error. Only a rewrite rule overrules that.
  if (failure && refusal.module !== "rewrite")
    return failure.round.conclude(refusalPage(failure.round, failure.refusal), undefined, failure.refusal);

  const document = documentFor(round, refusal.status);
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
