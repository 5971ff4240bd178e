import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { escapeUrl } from "../../../base/escape.ts";
import { beginsWithScheme } from "../../../http/grammar.ts";
import { isRedirect } from "../../../http/status.ts";
import { append } from "../../model/draft.ts";
import type { Redirect } from "../../model/rules/redirects.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { stringExpression } from "../arguments/expressions.ts";
import { regularExpression } from "../arguments/regex.ts";
import { integer, lookUp, urlPrefix } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, type DirectiveGroup, SERVER, TWO, warn } from "../directive.ts";
import { dialect } from "./settings.ts";

const STATUSES = { permanent: 301, temp: 302, seeother: 303, gone: 410 };

export function redirectStatus(word: string): number {
  return /^\d+$/.test(word) ? integer(word, 200, 599) : lookUp(word, STATUSES);
}

/** Splits a redirect's arguments into its status, which is 302 unless the first word gives one, and the other words. */
function withStatus(words: readonly string[], isPath: (word: string) => boolean): [number, string[]] {
  const [first = "", ...rest] = words;
  return words.length < 3 && isPath(first) ? [302, [...words]] : [redirectStatus(first), rest];
}

function isNoStatus(word: string): boolean {
  return !/^\d+$/.test(word) && !Object.hasOwn(STATUSES, word.toLowerCase());
}

function add(status: number, from: Redirect["from"], urls: readonly string[], call: Call): void {
  const needsUrl = isRedirect(status);
  if (status === 304 || urls.length !== Number(needsUrl)) {
    throw new DirectiveError(
      `A redirect with status ${status} takes a path and ${needsUrl ? "one" : "no"} URL`,
    );
  }
  const [url] = urls;
  const computed = from === undefined && url !== undefined ? stringExpression(url, call) : undefined;
  const redirect = { at: call.statement.at, from, status, url: url && target(url, from), computed };
  // Of the lines in a section that name no prefix, only the last counts.
  if (from === undefined)
    call.layer.redirects = call.layer.redirects?.filter((each) => each.from !== undefined);
  append(SERVER.includes(call.context) ? call.server.lists : call.layer, "redirects", [redirect]);
}

function target(url: string, from: Redirect["from"]): Bytes {
  // A URL with groups or variables is escaped later, once they have been filled in.
  if (typeof from === "object" || (from === undefined && url.includes("%{"))) return toBytes(url);
  if (beginsWithScheme(url) || url.startsWith("/")) return escapeUrl(toBytes(url));
  throw new DirectiveError(
    `${quote(url)} is not a URL`,
    `Write http://${url}, or a path that begins with a slash`,
  );
}

function addPrefixed(status: number, words: readonly string[], call: Call): void {
  const [prefix = "", ...urls] = words;
  if (!SERVER.includes(call.context) && words.length === Number(isRedirect(status))) {
    add(status, undefined, words, call);
  } else if (!prefix.startsWith("/") && dialect(call).acceptsDeadLines) {
    const message = `No path begins with ${quote(prefix)}, so this line never redirects`;
    warn(call, "never-matches", message, "Write the path alone, from its first slash");
  } else {
    add(status, urlPrefix(prefix), urls, call);
  }
}

const common = { contexts: ANYWHERE, override: "FileInfo", inheritance: "merged" } as const;

function fixedRedirect(name: string, status: number): Directive {
  return {
    ...common,
    name,
    syntax: "/PREFIX URL",
    takes: TWO,
    help: `\`Redirect\` with status ${status}.`,
    apply: (words, call) => addPrefixed(status, words, call),
  };
}

export const redirects: DirectiveGroup = {
  title: "Redirects",
  directives: [
    {
      ...common,
      name: "Redirect",
      syntax: "[permanent|temp|seeother|gone|STATUS] /PREFIX [URL]",
      takes: [1, 3],
      help: "Redirects every URL that begins with the prefix, and keeps the rest of the path and the query. The status is 302 unless one is given. Redirects are checked before any `Alias`. Inside a section the prefix may be left out. Every path there then goes to the URL, which is a [string expression](expressions.md).",
      apply(words, call) {
        if (words.length === 1 && SERVER.includes(call.context))
          throw new DirectiveError("Redirect lacks an argument", "Write Redirect /PREFIX URL");
        const isPath = (word: string): boolean => /[/.%]/.test(word);
        addPrefixed(...withStatus(words, isPath), call);
      },
    },
    {
      ...common,
      name: "RedirectMatch",
      syntax: "[permanent|temp|seeother|gone|STATUS] REGEX [URL]",
      takes: [2, 3],
      help: "`Redirect` for the paths that a regular expression matches. `$1` in the URL is the first group.",
      apply(words, call) {
        const [status, [pattern = "", ...urls]] = withStatus(words, isNoStatus);
        add(status, regularExpression(pattern), urls, call);
      },
    },
    fixedRedirect("RedirectTemp", 302),
    fixedRedirect("RedirectPermanent", 301),
  ],
};
