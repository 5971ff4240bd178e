// Turns a finished run of rules into a status, a redirect, a path or a request for a back end.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import type { Rewrite, RuleVerdict } from "./engine.ts";
import type { RewriteHost } from "./host.ts";
import type { RewriteRule, Rewriting } from "./rule.ts";
import { escapeAbsolute, isAbsolute, replaceFolder } from "./url.ts";

export type RewriteResult =
  | ({ readonly kind: "status" } & RuleVerdict)
  | {
      readonly kind: "redirect";
      readonly rule: RewriteRule;
      readonly status: number;
      readonly location: Bytes;
    }
  | { readonly kind: "path"; readonly rule: RewriteRule; readonly path: Bytes }
  /** For the flag `P`, `url` is a back end's URL, or a path on this server. */
  | { readonly kind: "proxy"; readonly rule: RewriteRule; readonly url: Bytes };

/** Returns what a run means for the request, or undefined if the rules left it alone. */
export function resultOf(run: Rewrite, rewriting: Rewriting, host: RewriteHost): RewriteResult | undefined {
  const { verdict, stoppedBy, filename, newQuery } = run;
  if (verdict) return { kind: "status", ...verdict };
  const passesThrough = stoppedBy?.flags.stop === "passthrough";
  const rule = run.changedBy ?? (passesThrough ? stoppedBy : undefined);
  if (!rule) return undefined;
  const isRedirect = isAbsolute(filename) && !passesThrough && !rule.flags.proxies;
  const escapes = isRedirect && !rule.flags.noEscape;
  if (!escapes && /[\0- \x7f]/.test(newQuery?.value ?? ""))
    return {
      kind: "status",
      rule,
      status: 403,
      reason: "puts a space or a control character in the query. Add the B flag",
    };
  if (rule.flags.proxies) return { kind: "proxy", rule, url: filename };
  if (isRedirect) {
    const url = withBase(filename, rewriting);
    const location = (escapes ? escapeAbsolute(url) : url) + queryPart(run, escapes, host);
    return { kind: "redirect", rule, status: run.redirectedBy?.flags.redirect ?? 302, location };
  }
  if (filename.startsWith("/")) return { kind: "path", rule, path: filename };
  return { kind: "status", rule, status: 400, reason: "gives a path with no first slash" };
}

/** Replaces the folder's name on disk, which was put before a relative substitution, with `RewriteBase`. */
function withBase(url: Bytes, { directory, base }: Rewriting): Bytes {
  const [, origin, path = ""] = /^(\w+:\/\/[^/]*)(\/.*)$/s.exec(url) ?? [];
  if (!origin || directory === undefined || base === undefined) return url;
  return origin + (replaceFolder(path, directory, base) ?? path);
}

/** Returns a redirect's query with its `?`. A query that is still the client's goes back byte for byte. */
function queryPart(run: Rewrite, escapes: boolean, host: RewriteHost): Bytes {
  const query = run.query();
  if (query === undefined) return "";
  return `?${escapes && query !== host.query() ? escapePath(query, "lower") : query}`;
}
