// When a module is dropped over an error, its blocks are lost. Skipping a `ProxyPass` or a `SetHandler` would serve
// the application's source as files, and skipping a guard would open what it closed. So each such line is replaced by
// a stand-in, which refuses the requests that the line would have taken.
import { basename, dirname, resolve } from "node:path";
import { obtain } from "../../base/collections.ts";
import type { Scope } from "../directives/directive.ts";
import { isScriptType } from "../directives/site/code.ts";
import { splitLine } from "../directives/site/rewrite/lines.ts";
import { findDirective } from "../directives/table.ts";
import { nearestDirective } from "../directives/unknown.ts";
import type { ServerDraft } from "../model/draft.ts";
import { isNoHandler } from "../model/rules/handlers.ts";
import { EVERY_OVERRIDE } from "../model/rules/permissions.ts";
import { findStatement, type Statement, statementOf } from "../model/statement.ts";

/** These lines take the URLs that their first argument names, or those of the section around them. */
const MAPPINGS = /^(proxypass|(wsgi)?(script)?alias)(match)?$/;
/** These lines give files to a handler, or choose which files reach one. */
const HANDLERS = /^((set|add)handler|(add|force)type|(set|add)outputfilter|action|xbithack)$/;
const GUARDS =
  /^(require|<require\w+>|order|deny|sslrequire(ssl)?|sslverifyclient|allowmethods|wsgi(access|auth\w+)script)$/;
/** These lines serve nothing by themselves, so they are read as they are. */
const KEPT_LINES = /^(rewrite(engine|cond|rule|base|map|options)|redirect\w*|use)$/;
/** These lines are read as they are, and close nothing if they fail, since no mapping is lost with them. */
const HARMLESS_LINES = /^(undefmacro|include(optional)?|indexignore)$/;
/** A lost `<VirtualHost>` keeps these lines, so that its requests do not fall to another site. */
const VHOST_IDENTITY = /^(server(name|alias|path)|sslengine|sslcertificate\w+)$/;
/** No module has a handler of this name, so the files that it covers get 403. */
const NO_SUCH_HANDLER = "skipped-block";

/** A line to run in another's place: a directive's name, and its arguments. */
type StandIn = readonly [name: string, ...words: string[]];

/** What the stand-ins need from the interpreter. */
export interface LineRunner {
  /** Returns a statement's arguments, with the variables that have values filled in. */
  wordsOf(statement: Statement): string[];
  serverRoot(): string;
  /** Runs a statement, and returns whether it could be used. */
  tryLine(statement: Statement, scope: Scope): boolean;
}

/** Returns the name, in lower case, of the directive that a line was probably meant to be. */
function intendedName({ name }: Statement): string {
  const lower = name.toLowerCase();
  const isKnown = findDirective(name) || MAPPINGS.test(lower) || GUARDS.test(lower);
  return isKnown ? lower : (nearestDirective(lower)?.toLowerCase() ?? lower);
}

function matters(statement: Statement): boolean {
  const name = intendedName(statement);
  return [MAPPINGS, HANDLERS, GUARDS, KEPT_LINES].some((names) => names.test(name));
}

/** Refuses every request in a server, a section or the folder of a `.htaccess`. */
function closeAll({ context }: Scope): StandIn {
  return context === "main" || context === "vhost" ? ["Redirect", "503", "/"] : ["Redirect", "503"];
}

function prefixPattern(prefix: string): string {
  const literal = prefix.replace(/\/+/g, "/").replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return prefix.endsWith("/") ? `^${literal}` : `^${literal}(/|$)`;
}

function closeHandler(name: string, [first = "", ...extensions]: readonly string[]): StandIn[] {
  // An `Action` whose script is no URL path gives its files 403.
  if (name === "action") return [["Action", first, NO_SUCH_HANDLER]];
  if (name === "xbithack")
    return /^off$/i.test(first) ? [] : [["AddHandler", NO_SUCH_HANDLER, "html", "htm"]];
  const runsFiles = name.endsWith("handler")
    ? !isNoHandler(first)
    : isScriptType(first.toLowerCase()) || /\bincludes\b/i.test(first);
  if (!runsFiles) return [];
  return [
    name.startsWith("add") ? ["AddHandler", NO_SUCH_HANDLER, ...extensions] : ["SetHandler", NO_SUCH_HANDLER],
  ];
}

/** A guard is replaced by one that refuses everybody, because the lines that let somebody in are lost too. */
function closeGuard(name: string, words: readonly string[], siblings: readonly Statement[]): StandIn[] {
  const line = `${name} ${words.join(" ")}`.toLowerCase();
  const allowsAll = siblings.some(({ name, rest }) => /^allow\s+from\s+all$/i.test(`${name} ${rest}`.trim()));
  if (/^(require all granted$|order deny|sslverifyclient (none|optional))/.test(line)) return [];
  if (name === "order" && allowsAll) return [];
  if (name !== "order" && name !== "deny") return [["Require", "all", "denied"]];
  return [
    ["Order", "allow,deny"],
    ["Deny", "from", "all"],
  ];
}

/** A rule that hands a request to a back end or a handler gets 503 instead. Returns undefined for other rules. */
function closeRule({ rest }: Statement): StandIn[] | undefined {
  const [pattern = "", , flags = ""] = splitLine(rest.trim());
  if (!/[[,]\s*(p|proxy|(h|handler)=[^,]*)\s*[,\]]/i.test(flags)) return undefined;
  return [["RewriteRule", pattern, "-", /\b(nc|nocase)\b/i.test(flags) ? "[R=503,NC]" : "[R=503]"]];
}

/** Runs the lines of lost blocks, for one reading. */
export class StandIns {
  /** A `Define` in a lost block gives no name, so the `<IfDefine>` blocks for these names are lost too. */
  readonly lostNames = new Set<string>();
  private readonly runner: LineRunner;
  /** Holds the patterns of each server's `ProxyPass PATH !` lines, whose URLs stay open. */
  private readonly exclusions = new Map<ServerDraft, string[]>();
  private isInLostVhost = false;

  constructor(runner: LineRunner) {
    this.runner = runner;
  }

  /** Runs a line's stand-ins. If it cannot be told which requests the line meant, its whole scope is closed. */
  run(statement: Statement, siblings: readonly Statement[], scope: Scope): void {
    const name = intendedName(statement);
    const standIns = this.standInsFor(name, statement, siblings, scope);
    if (/^(wsgi)?scriptalias/.test(name)) this.closeScripts(statement, scope);
    const succeeded = standIns
      ? standIns.every((standIn) => this.runStandIn(standIn, statement, scope))
      : this.runAsWritten(name, statement, scope);
    if (!succeeded && findStatement([statement], matters)) this.runStandIn(closeAll(scope), statement, scope);
  }

  private runStandIn([name, ...words]: StandIn, { at }: Statement, scope: Scope): boolean {
    // A stand-in only refuses, so `AllowOverride` need not grant it.
    const overrides = scope.overrides === undefined ? undefined : EVERY_OVERRIDE;
    return this.runner.tryLine(statementOf(name, words, at), { ...scope, overrides });
  }

  /** The folder or file that a `ScriptAlias` names may also lie in a document root, so it is closed as well. */
  private closeScripts(statement: Statement, scope: Scope): void {
    const [, target = ""] = this.runner.wordsOf(statement);
    const written = target.replace(/[^/]*\$\d.*/s, "");
    if (!/[^/]/.test(written)) return;
    const path = resolve(this.runner.serverRoot(), written);
    const section = (name: string, pattern: string, child: Statement): Statement => ({
      ...statementOf(name, [pattern], statement.at),
      children: [child],
    });
    const closed = statementOf("SetHandler", [NO_SUCH_HANDLER], statement.at);
    this.runner.tryLine(section("<DirectoryMatch>", prefixPattern(path), closed), scope);
    this.runner.tryLine(
      section("<Directory>", dirname(path), section("<Files>", basename(path), closed)),
      scope,
    );
  }

  private runAsWritten(name: string, statement: Statement, scope: Scope): boolean {
    const corrected = { ...statement, name };
    if (name !== "<virtualhost>") return this.runner.tryLine(corrected, scope);
    const children = [statementOf("Redirect", ["503", "/"], statement.at), ...statement.children];
    this.isInLostVhost = true;
    const succeeded = this.runner.tryLine({ ...corrected, children }, scope);
    this.isInLostVhost = false;
    return succeeded;
  }

  /** Returns undefined for a line that is run as it was written. */
  private standInsFor(
    name: string,
    statement: Statement,
    siblings: readonly Statement[],
    scope: Scope,
  ): StandIn[] | undefined {
    const words = this.runner.wordsOf(statement);
    if (MAPPINGS.test(name)) return this.closeMapping(name, words, scope);
    if (HANDLERS.test(name)) return closeHandler(name, words);
    if (GUARDS.test(name)) return closeGuard(name, words, siblings);
    if (name === "rewriterule") return closeRule(statement);
    if (name === "define") this.lostNames.add(words[0] ?? "");
    if (this.isInLostVhost && VHOST_IDENTITY.test(name)) return undefined;
    if (KEPT_LINES.test(name) || HARMLESS_LINES.test(name) || name.startsWith("<")) return undefined;
    // An unknown line such as `ProxyPass/app/ http://...` is a mapping with a slip in it.
    return /^proxypass(?!rev)/.test(name) && !findDirective(name) ? [closeAll(scope)] : [];
  }

  private closeMapping(name: string, words: readonly string[], scope: Scope): StandIn[] {
    const isRegex = name.endsWith("match") || words[0] === "~";
    const [from = "", to] = words.slice(words[0] === "~" ? 1 : 0);
    if (scope.context !== "main" && scope.context !== "vhost") return from === "!" ? [] : [closeAll(scope)];
    if (from.includes("${") || !(isRegex ? from : from.startsWith("/"))) return [closeAll(scope)];

    const pattern = `.*?(?:${isRegex ? from : prefixPattern(from)})`;
    const exclusions = obtain(this.exclusions, scope.server, () => []);
    if (to === "!") {
      exclusions.push(`(?!${pattern})`);
      return [];
    }
    return [["RedirectMatch", "503", `^${exclusions.join("")}${pattern}`]];
  }
}
