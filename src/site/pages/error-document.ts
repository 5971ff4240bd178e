import { escapeHtml, escapeUrl, percentDecode } from "../../base/escape.ts";
import type { ErrorDocument } from "../../config/model/rules/pages.ts";
import { MisdirectedRefusal, type Refusal, redirection } from "../refusal.ts";
import { fillPieces } from "../request/expressions.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { localTarget, MAX_REDIRECTS } from "../request/subrequests.ts";
import { readVariable, VARIABLES } from "../request/variables.ts";
import { refusalPage } from "./status-page.ts";

/** A page for an error, and the request whose rules apply to it. */
interface ErrorPage {
  readonly request: InternalRequest;
  readonly reply: Reply;
}

/** Returns the `ErrorDocument` for a status. Its variables are escaped in a page, and cannot lead a path out of its folder. */
function documentFor(request: InternalRequest, status: number): ErrorDocument | undefined {
  const document = request.rules.errorDocuments.get(status);
  if (!document?.computed) return document;
  const { kind, computed } = document;
  const response = { status, type: undefined, field: () => undefined };
  const pieces = fillPieces(request, computed, (variable) => readVariable(request, variable, response));
  if (kind === "text")
    return { kind, value: pieces.map(({ value, isOwn }) => (isOwn ? value : escapeHtml(value))).join("") };
  let written = "";
  for (const { value, isOwn } of pieces) {
    // A question mark in a variable must not begin a local URL's query.
    const isInPath = kind === "path" && !isOwn && !written.includes("?");
    written += isInPath ? value.replaceAll("?", "%3F") : value;
  }
  const value = escapeUrl(written);
  const climbs = percentDecode(value.replace(/\?.*/s, "")).split("/").includes("..");
  return kind === "path" && climbs ? undefined : { kind, value };
}

/** Returns the page for a refusal, or the internal redirect to it if `ErrorDocument` names a local URL. */
export function errorDocument(request: InternalRequest, refusal: Refusal): ErrorPage | InternalRequest {
  const { failure } = request;
  // If an error's document cannot be had, the client is told of the first error. Only a rewrite rule overrules that.
  if (failure && refusal.module !== "rewrite")
    return { request: failure.request, reply: refusalPage(failure.request, failure.refusal) };

  const document =
    refusal instanceof MisdirectedRefusal || request.includedBy
      ? undefined
      : documentFor(request, refusal.status);
  if (document?.kind === "path" && request.depth < MAX_REDIRECTS) {
    const next = request.internalRedirect(
      "error-document",
      localTarget(request, document.value, false),
      refusal.status,
    );
    next.setEnv("REDIRECT_REQUEST_METHOD", VARIABLES.REQUEST_METHOD(request));
    next.failure = { request: failure?.request ?? request, refusal };
    return next;
  }
  const sent = document?.kind === "url" ? redirection(302, refusal.reason, document.value, refusal) : refusal;
  const text = document?.kind === "text" ? Buffer.from(document.value, "latin1") : undefined;
  return { request, reply: { ...refusalPage(request, sent, text), refusal } };
}
