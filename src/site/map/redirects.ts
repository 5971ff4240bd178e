import { type Bytes, toText } from "../../base/bytes.ts";
import { escapePath, escapeUrl } from "../../base/escape.ts";
import { isSegmentPrefix } from "../../base/paths.ts";
import type { Redirect } from "../../config/model/rules/redirects.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import type { Groups } from "../../lang/expression/evaluate.ts";
import { matchPattern } from "../../lang/pattern/pattern.ts";
import { fillGroups } from "../../lang/pattern/replace.ts";
import { Refusal, redirection } from "../refusal.ts";
import { fill } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";

function isShort({ from }: Redirect): boolean {
  return from === undefined;
}

/**
 * Finds the redirect for a request: a section's `Redirect` with no prefix, or else the first `Redirect` or
 * `RedirectMatch` that matches.
 */
export function findRedirect(request: InternalRequest, redirects: readonly Redirect[]): Refusal | undefined {
  const short = request.rules.redirects.find(isShort);
  for (const redirect of short ? [short] : redirects) {
    const url = targetOf(redirect, request);
    if (url === undefined) continue;
    const { from = request.path, status, at } = redirect;
    const reason = `${typeof from === "string" ? `Redirect ${toText(from)}` : `RedirectMatch ${from.source}`} takes the path`;
    const source = { module: "alias", at };
    if (redirect.url === undefined) return new Refusal(status, reason, [], source);
    if (url.startsWith("/") || beginsWithScheme(url))
      return redirection(status, reason, request.absoluteUrl(url), source);
    return new Refusal(500, `${reason}, but ${toText(url)} is not a URL`, [], source);
  }
  return undefined;
}

/** Returns the URL that a line redirects this request to, or undefined if the line does not match. */
function targetOf({ from, url = "", computed = [] }: Redirect, request: InternalRequest): Bytes | undefined {
  const { path, dialect } = request;
  if (from === undefined) return escaped(fill(request, computed), undefined, request);
  if (typeof from === "string") {
    if (!isSegmentPrefix(from, path)) return undefined;
    const rest = escapePath(path.slice(from.length), dialect.escapes);
    // A slash is added after a bare host, or the client's text would become part of the host's name.
    return /^[^/]*\/\/[^/?#]*$/.test(url) && /^[^/]/.test(rest) ? `${url}/${rest}` : url + rest;
  }
  const groups = matchPattern(from, path)?.groups;
  return groups && escaped(url, groups, request);
}

/**
 * Fills in and escapes a redirect's URL. Only its own `?` or `#` ends the path, never one that the client encoded in
 * a group.
 */
function escaped(url: Bytes, groups: Groups | undefined, { dialect }: InternalRequest): Bytes {
  const filled = (text: Bytes): Bytes => (groups ? fillGroups(text, groups) : text);
  const [, origin = "", rest = "", end = ""] = /^(\w+:\/\/\[[^\]]*\])?([^?#]*)(.*)$/s.exec(url) ?? [];
  return origin + escapePath(filled(rest), dialect.escapes) + escapeUrl(filled(end));
}
