// The two phases that rewrite: the server's rules before a URL has a file, and a folder's after it has one.

import { type Bytes, toText } from "../../base/bytes.ts";
import { folderOf, isSegmentPrefix, normalizePath } from "../../base/paths.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import { formatPosition } from "../../config/problem.ts";
import { Rewrite } from "../../lang/rewrite/engine.ts";
import { resultOf } from "../../lang/rewrite/result.ts";
import { RewriteOption, type RewriteRule, type Rewriting } from "../../lang/rewrite/rule.ts";
import { replaceFolder } from "../../lang/rewrite/url.ts";
import { Refusal, redirection } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { isHtaccessLine } from "../rules/handler.ts";
import { mapProxyRule } from "./proxy/rewriting.ts";
import { RequestRewriteHost } from "./rewrite-host.ts";
import { mapDocumentRoot } from "./translate.ts";

interface NewPath {
  readonly path: Bytes;
  readonly rule: RewriteRule;
  readonly passesThrough: boolean;
  readonly prefix: Bytes | undefined;
}

function refusal({ at }: RewriteRule, status: number, reason: string): Refusal {
  return new Refusal(status, `The RewriteRule at ${formatPosition(at)} ${reason}`, [], {
    module: "rewrite",
    at,
  });
}

function runRules(request: InternalRequest, rewriting: Rewriting): NewPath | Refusal | undefined {
  const host = new RequestRewriteHost(request);
  const subject = {
    filename: request.filename ?? request.path,
    pathInfo: request.pathInfo,
    directory: rewriting.directory,
    trustsPrefixes: ((rewriting.options ?? 0) & RewriteOption.UnsafePrefixStat) !== 0,
  };
  const run = new Rewrite(subject, host).run(rewriting.rules);
  const result = resultOf(run, rewriting, host);
  if (host.failure) return host.failure;
  const stop = run.stoppedBy?.flags.stop;
  request.hasRewritingEnded = stop === "end";
  if (run.handledBy) {
    const { flags, at } = run.handledBy;
    request.forcedHandler = {
      name: flags.handler ?? "",
      at,
      isFromHtaccess: isHtaccessLine(request.server, at),
    };
  }
  request.forcedType = run.type ?? request.forcedType;
  if (run.vary.length > 0) request.vary = [...request.vary, ...run.vary];
  if (result?.kind === "status") return refusal(result.rule, result.status, result.reason);
  if (result?.kind === "redirect") {
    request.query = run.newQuery ?? request.query;
    const { at } = result.rule;
    return redirection(result.status, `The RewriteRule at ${formatPosition(at)} redirects`, result.location, {
      module: "rewrite",
      at,
    });
  }
  if (!result) return undefined;
  if (result.kind === "proxy") {
    request.query = run.newQuery ?? request.query;
    return mapProxyRule(request, result.rule, result.url);
  }
  if (run.redirectedBy) {
    // Apache sends the page with the redirect's status, and no `Location`.
    const reason = `redirects, but the rule at ${formatPosition(result.rule.at)} then replaces its URL. Add the L flag`;
    request.failure ??= {
      request,
      refusal: refusal(run.redirectedBy, run.redirectedBy.flags.redirect ?? 302, reason),
    };
  }
  request.query = run.newQuery ?? request.query;
  request.pathInfo = run.pathInfo;
  return { path: result.path, rule: result.rule, passesThrough: stop === "passthrough", prefix: run.prefix };
}

export function rewriteInServer(request: InternalRequest): Refusal | undefined {
  const { rewriting } = request.server.lookupDefaults;
  if (!rewriting || !request.rules.rewriting?.isOn || request.hasRewritingEnded) return undefined;
  // A subrequest for a file already has its file name, and no URL to rewrite.
  if (request.filename !== undefined) return undefined;
  request.setEnv(
    "SCRIPT_URL",
    request.env?.get(request.isLookup ? "SCRIPT_URL" : "REDIRECT_SCRIPT_URL") ?? request.path,
  );
  const result = runRules(request, rewriting);
  if (!result || result instanceof Refusal) return result;
  const { rule } = result;
  const path = result.path.includes("\0") ? undefined : normalizePath(result.path);
  const root = result.passesThrough ? undefined : folderOnDisk(result, request);
  if (path === undefined || (root !== undefined && !isSegmentPrefix(root, path)))
    return refusal(rule, 403, `would lead out of ${toText(root ?? request.documentRoot)}`);
  if (result.passesThrough) {
    request.path = path;
    return undefined;
  }
  if (root === undefined) mapDocumentRoot(request, path);
  const mapping = { directive: "RewriteRule", at: rule.at, root: root ?? request.documentRoot, prefix: "" };
  return request.mapTo(request.filename ?? path, mapping);
}

/**
 * Returns the folder that the result has to stay in, if it is a file name and not a URL. It is a file name if it
 * begins with the document root, or if the rule itself begins with a folder at the top of the disk.
 */
function folderOnDisk(
  { path, rule, prefix }: NewPath,
  { documentRoot, inputs }: InternalRequest,
): Bytes | undefined {
  if (isSegmentPrefix(documentRoot, path)) return documentRoot;
  const parts = rule.substitution ?? [];
  const end = parts.findIndex((part) => typeof part !== "string");
  const literal = prefix ?? parts.slice(0, end < 0 ? undefined : end).join("");
  const [top] = /^\/[^/.][^/]*\//.exec(literal) ?? [];
  if (!top || !inputs.disk().stat(top)) return undefined;
  // In a substitution such as `/srv/site$1`, the slash after the prefix comes from the captured group.
  const isWholeFolder = end >= 0 && path[literal.length] === "/";
  const folder = isWholeFolder ? literal : folderOf(literal.replace(/\?.*/s, ""));
  // If a variable in the prefix climbs with `..`, the result has to stay in the document root.
  return prefix?.includes("/..") ? documentRoot : normalizePath(folder);
}

export function rewriteInFolder(request: InternalRequest): Refusal | undefined {
  const { rules, filename } = request;
  const { rewriting } = rules;
  // The variant that negotiation chose has been rewritten already.
  if (request.rewritten) return undefined;
  if (!rewriting?.isOn || rewriting.directory === undefined || request.hasRewritingEnded) return undefined;
  const options = rewriting.options ?? 0;
  // A folder's URL gets its slash before the folder's own rules see it.
  if (`${filename}/` === rewriting.directory && !(options & RewriteOption.AllowNoSlash)) return undefined;
  if (!(rules.options & (Option.followSymLinks | Option.symLinksIfOwnerMatch))) {
    const reason = "Rewriting in a folder needs Options FollowSymLinks or SymLinksIfOwnerMatch, as in Apache";
    return new Refusal(403, reason, [], { module: "rewrite", at: rewriting.rules[0]?.at });
  }
  const result = runRules(request, rewriting);
  if (!result || result instanceof Refusal) return result;
  if (result.path !== filename)
    request.rewritten = {
      path: urlOf(result.path, rewriting, request),
      query: request.query,
      at: result.rule.at,
    };
  return undefined;
}

/**
 * Turns the result of a folder's rules into a URL. A relative substitution begins with the folder's name on disk,
 * which becomes its URL.
 */
function urlOf(
  path: Bytes,
  { directory = "", base, options = 0 }: Rewriting,
  { documentRoot, mapping }: InternalRequest,
): Bytes {
  const url =
    base === undefined ? replaceFolder(path, documentRoot, "/") : replaceFolder(path, directory, base);
  if (url !== undefined || !mapping || options & RewriteOption.IgnoreContextInfo) return url ?? path;
  const isPrefixed = /^(Alias|UserDir)$/.test(mapping.directive);
  return (
    replaceFolder(path, isPrefixed ? mapping.root : documentRoot, isPrefixed ? mapping.prefix : "") ?? path
  );
}
