// These directives give files to a handler. A file whose handler vhostd lacks gets 403, so its source is never
// served.

import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { isProxyScheme, splitSocket } from "../../model/proxy.ts";
import { isCgiName } from "../../model/rules/cgi.ts";
import { type Handler, interpreterNamed, isNoHandler } from "../../model/rules/handlers.ts";
import { INCLUDES_FILTER, isIncludesHandler, isIncludesType } from "../../model/rules/includes.ts";
import { isTypeMapHandler } from "../../model/rules/negotiation.ts";
import { isModPhpName } from "../../model/rules/php.ts";
import { isStatusHandler } from "../../model/rules/status.ts";
import { WSGI_HANDLER } from "../../model/rules/wsgi.ts";
import type { Statement } from "../../model/statement.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { expressionIfAny } from "../arguments/expressions.ts";
import { commaList } from "../arguments/values.ts";
import { ANYWHERE, type Call, type DirectiveGroup, ONE, TWO_OR_MORE, warn } from "../directive.ts";
import { ACTION_DIRECTIVES, unlessActionTakes } from "./actions.ts";
import { noteExtensions, noteSectionExtensions } from "./php/extensions.ts";
import { adviceToAddPool, namePoolInUrl, oncePoolsAreKnown } from "./php/pools.ts";
import { needModule } from "./programs.ts";
import { needWsgiHandler } from "./wsgi/globals.ts";

/**
 * Returns whether a media type is one of Apache's "magic" types, which name a handler. Those of hosting firms have no
 * slash.
 */
export function isScriptType(type: string): boolean {
  return /^(application\/x-httpd-|text\/x-server-parsed-html|httpd\/send-as-is|[\w.-]*(php|cgi|script)[\w.-]*$)/.test(
    type,
  );
}

function handlerNamed(name: string, call: Call): Handler {
  return { name, at: call.statement.at, isFromHtaccess: call.overrides !== undefined };
}

function readHandler(name: string, call: Call): Handler | undefined {
  if (isNoHandler(name)) return undefined;
  if (/^proxy:/i.test(name)) namePoolInUrl(toBytes(name.slice("proxy:".length)), call);
  return handlerNamed(name, call);
}

function isBackendUrl(url: string): boolean {
  return isProxyScheme(/^\w*/.exec(splitSocket(url)[1])?.[0].toLowerCase() ?? "");
}

/** Returns advice on what to use in place of a handler, a type or a filter that vhostd lacks. */
function adviceFor(name: string): string {
  if (/^server-status$/i.test(name))
    return "Write SetHandler server-status in a <Location> of the main configuration";
  if (/php-source/i.test(name)) return "Remove the line: a script's source is never sent";
  if (isModPhpName(name)) return adviceToAddPool();
  if (/php/i.test(name)) return `${adviceToAddPool()}, and remove this one`;
  if (/wsgi|python/i.test(name))
    return "Give the application to WSGIScriptAlias, or to the handler wsgi-script";
  if (/fcgid|fastcgi/i.test(name))
    return 'Start the FastCGI server yourself, and write SetHandler "proxy:fcgi://HOST:PORT"; for PHP, write PhpFpm instead';
  if (/cgi/i.test(name)) return "Write cgi-script, the handler that runs CGI scripts";
  return "Serve them from another server behind a ProxyPass, or remove the line";
}

/**
 * Warns that files get 403 because nothing can run them. `name` is the handler, the type or the filter that they were
 * given.
 */
export function warnOfCode(call: Call, subject: string, name: string): void {
  if (isTypeMapHandler({ name }) || interpreterNamed(name)) return;
  if (name === INCLUDES_FILTER || isIncludesHandler(name) || isIncludesType(name)) {
    needModule(call, subject, "include");
    return;
  }
  if (isCgiName(name)) {
    needModule(call, subject, "cgi");
    return;
  }
  if (name.toLowerCase() === WSGI_HANDLER) {
    needWsgiHandler(call, subject);
    return;
  }
  if (/^proxy:/i.test(name) && isBackendUrl(name.slice("proxy:".length))) return;
  const refuse = (cause: string): void =>
    unlessActionTakes(name, call, () =>
      warn(
        call,
        "runs-code",
        `${subject} would have been run or interpreted; ${cause}, so they get 403`,
        adviceFor(name),
      ),
    );
  if (!isModPhpName(name)) refuse("vhostd has no such handler or filter");
  else oncePoolsAreKnown(call, (hasPhpFpm) => hasPhpFpm || refuse("no PhpFpm names a pool"));
}

/**
 * Returns whether a handler's 403 needs no warning. Debian's PHP files name the handler that shows source, and deny
 * everybody beside it.
 */
function isDeniedAnyway(handler: string, { reader }: Call): boolean {
  const deniesAll = ({ name, rest }: Statement): boolean =>
    /^(require\s+all\s+denied|deny\s+from\s+all)$/i.test(`${name} ${rest}`.trim());
  return /php-source/i.test(handler) && reader.siblings.some(deniesAll);
}

export function extensions(words: readonly string[]): Bytes[] {
  return commaList(words).map((word) => {
    if (/[*?/]/.test(word))
      throw new DirectiveError(
        `${quote(word)} is not an extension`,
        "Write one such as .cgi, with no wildcard",
      );
    return toBytes(word.replace(/^\./, "")).toLowerCase();
  });
}

/** Parses extensions for a directive that guards nothing, so that the common slip `*.css` is only a warning. */
export function harmlessExtensions(words: readonly string[], call: Call): Bytes[] {
  const all = commaList(words);
  for (const word of all.filter((each) => each.includes("*"))) {
    const fix = "Write one such as .css, with no wildcard";
    warn(call, "never-matches", `${quote(word)} is not an extension, so no file has it`, fix);
  }
  return extensions(all.filter((each) => !each.includes("*")));
}

export const code: DirectiveGroup = {
  title: "Handlers: the files that they cover get 403, unless a back end runs them",
  directives: [
    {
      name: "AddHandler",
      syntax: "HANDLER EXTENSION ...",
      takes: TWO_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Gives a handler to the files that have one of these extensions anywhere in their name, as `.php` is in `a.php.txt`. It takes the same handlers as `SetHandler`. `cgi-script` runs the files as [CGI scripts](cgi.md), `server-parsed` parses them for [includes](includes.md), `imap-file` makes them [image maps](classic-sites.md#image-maps), `send-as-is` [as-is files](classic-sites.md#as-is-files), and `type-map` [type maps](negotiation.md#type-maps).",
      apply([name, ...words], call) {
        const handler = readHandler(name, call);
        for (const extension of extensions(words))
          call.layer.handlers = withEntry(call.layer.handlers, extension, handler);
        if (isModPhpName(name)) noteExtensions(extensions(words), call);
        if (handler) warnOfCode(call, `Files named ${words.join(" ")}`, name);
      },
    },
    {
      name: "SetHandler",
      syntax: "HANDLER|None",
      takes: ONE,
      contexts: ANYWHERE,
      override: "FileInfo",
      help: "Gives a handler to every request in this section. `None` undoes that. `default-handler`, and Drupal's name for it, serve plain files and overrule `AddHandler` too. `proxy:URL` names a back end, and `mod_php`'s handlers go to [`PhpFpm`](php.md). `server-status` is the [status page](monitoring.md), except in a `.htaccess`. The name may hold `%{VARIABLE}`.",
      apply([name], call) {
        const computed = expressionIfAny(name, call);
        const handler = readHandler(name, call);
        call.layer.handler = handler && computed ? { ...handler, computed } : handler;
        call.layer.handlerUndone = handler ? undefined : handlerNamed(name, call);
        if (isModPhpName(name)) noteSectionExtensions(call);
        if (handler && !computed && !isStatusHandler(handler) && !isDeniedAnyway(name, call))
          warnOfCode(call, "Files here", name);
      },
    },
    ...ACTION_DIRECTIVES,
  ],
};
