// Runs one list of rules over a URL, as mod_rewrite does. It touches nothing but the host that it is given.
import type { Bytes } from "../../base/bytes.ts";
import type { Variable } from "../expression/variables.ts";
import { matchPattern } from "../pattern/pattern.ts";
import { checkConditions, headersRead } from "./conditions.ts";
import { Expander } from "./expand.ts";
import type { RewriteHost, RewriteStep } from "./host.ts";
import type { RewriteRule, Template } from "./rule.ts";
import { isAbsolute, isBackendUrl, type NewQuery, splitQuery } from "./url.ts";

/** The flag `N` gives up once the rules have looked at this many bytes. */
const MAX_LOOP_BYTES = 1_000_000;

/** The subject is the URL or the file name that a list of rules starts from. */
export interface RewriteSubject {
  /** For a server's rules this is the URL's path. For a folder's, it is the file that the URL maps to. */
  readonly filename: Bytes;
  /** For a folder's rules, the part of the URL's path that follows the file. */
  readonly pathInfo: Bytes;
  /** The folder that the rules belong to. It is cut from the path before a pattern sees that. */
  readonly directory: Bytes | undefined;
  /** Whether `RewriteOptions UnsafePrefixStat` is set. */
  readonly trustsPrefixes?: boolean;
}

/** A verdict is a rule's decision to end the request with a status. */
export interface RuleVerdict {
  readonly rule: RewriteRule;
  readonly status: number;
  readonly reason: string;
}

/** One run of a list of rules. Its fields hold the state as it goes, and the result at the end. */
export class Rewrite {
  /** The URL so far: a path, or an absolute URL for a redirect. */
  filename: Bytes;
  pathInfo: Bytes;
  /** The query that a rule has set or removed. Undefined while no rule has touched it. */
  newQuery: NewQuery | undefined = undefined;
  /** The last rule that changed the URL. */
  changedBy: RewriteRule | undefined = undefined;
  /** The rule that stopped the run, with `L`, `END` or `PT`. */
  stoppedBy: RewriteRule | undefined = undefined;
  verdict: RuleVerdict | undefined = undefined;
  /** The last rule that made the URL a redirect. A later rule may have made it a path again. */
  redirectedBy: RewriteRule | undefined = undefined;
  /**
   * Under `UnsafePrefixStat`, the start of the last substitution that came from the configuration and not the
   * request.
   */
  prefix: Bytes | undefined = undefined;
  /** The last rule with the flag `H`. */
  handledBy: RewriteRule | undefined = undefined;
  /** The media type from the flag `T`. */
  type: Bytes | undefined = undefined;
  /** The request headers that the rules which applied have read. */
  readonly vary: string[] = [];
  private readonly directory: Bytes | undefined;
  private readonly trustsPrefixes: boolean;
  private readonly host: RewriteHost;
  private bytesSeen = 0;

  constructor({ filename, pathInfo, directory, trustsPrefixes = false }: RewriteSubject, host: RewriteHost) {
    this.filename = filename;
    this.pathInfo = pathInfo;
    this.directory = directory;
    this.trustsPrefixes = trustsPrefixes;
    this.host = host;
  }

  run(rules: readonly RewriteRule[]): this {
    let runs = 1;
    for (let place = 0; place < rules.length; place++) {
      const rule = rules[place] as RewriteRule;
      const { flags } = rule;
      if (this.host.isSubrequest && (flags.skipsSubrequests || flags.redirect)) continue;
      if (!this.apply(rule)) {
        while (rules[place]?.flags.isChained) place++;
        continue;
      }
      if (flags.stop) this.stoppedBy = rule;
      if (this.verdict || flags.stop) break;
      if (flags.maxRuns === undefined) place += flags.skip ?? 0;
      else if (++runs < flags.maxRuns && this.bytesSeen < MAX_LOOP_BYTES) place = -1;
      else return this.refuse(rule, 500, `loops: its N flag has started the rules again ${runs - 1} times`);
    }
    return this;
  }

  /** Returns the query so far, without its question mark. */
  query(): Bytes | undefined {
    return this.newQuery ? this.newQuery.value : this.host.query();
  }

  /** Tries one rule, and returns whether its pattern matched and its conditions held. */
  private apply(rule: RewriteRule): boolean {
    const { host } = this;
    const input = this.input();
    const found = matchPattern(rule.pattern, input);
    const matched = (found !== undefined) !== rule.isNegated;
    const step: RewriteStep | undefined = host.trace && {
      kind: "rule",
      at: rule.at,
      text: rule.text,
      input,
      matched,
    };
    if (step) host.trace?.(step);
    if (!matched) return false;

    const expander = new Expander(input, found?.groups ?? [], (variable) => this.read(variable), host);
    const held = checkConditions(rule.conditions, expander, host);
    if (!held) return false;
    for (const condition of held) this.vary.push(...headersRead(condition, host));
    this.takeEffect(rule, expander);
    if (step) step.result = this.describe(rule);
    return true;
  }

  private input(): Bytes {
    const whole = this.filename + this.pathInfo;
    this.bytesSeen += whole.length;
    return this.fromDirectory(whole);
  }

  private fromDirectory(path: Bytes): Bytes {
    const { directory } = this;
    return directory !== undefined && path.startsWith(directory) ? path.slice(directory.length) : path;
  }

  /** Reads a variable. The file name, the path info and the query show what the rules so far have done. */
  private read(variable: Variable): Bytes | undefined {
    const name = variable.source === "server" ? variable.name : undefined;
    if (name === "REQUEST_FILENAME" || name === "SCRIPT_FILENAME") return this.filename;
    if (name === "PATH_INFO") return this.pathInfo;
    return name === "QUERY_STRING" ? this.query() : this.host.read(variable);
  }

  private takeEffect(rule: RewriteRule, expander: Expander): this {
    const { substitution, flags } = rule;
    if (flags.unsupported)
      return this.refuse(rule, 403, `has the flag ${flags.unsupported}, which vhostd cannot honour`);
    const trusted =
      substitution && (flags.trustsPrefix || this.trustsPrefixes) ? expander.trustedParts(substitution) : 0;
    const prefix = trusted > 0 ? expander.expand(substitution?.slice(0, trusted) ?? [], flags) : undefined;
    const url =
      substitution &&
      (prefix ?? "") + expander.expand(trusted > 0 ? substitution.slice(trusted) : substitution, flags);
    if (substitution && url?.includes("?") && expander.borrowsQuestionMark(substitution, flags)) {
      if (this.host.hasEncodedQuestionMark())
        return this.refuse(rule, 403, "would turn an encoded question mark into a query. Add the B flag");
      if (flags.proxies && !flags.mayBorrowQuery)
        return this.refuse(
          rule,
          403,
          "would let a variable begin the back end's query. Add UnsafeAllow3F if that is meant",
        );
    }
    for (const template of flags.env ?? []) this.setEnv(template, expander, rule);
    for (const template of flags.cookies ?? []) this.host.setCookie(expander.expand(template));
    if (flags.status) return this.refuse(rule, flags.status, `gives ${flags.status}`);
    if (url !== undefined) this.substitute(rule, url);
    if (url !== undefined) this.prefix = prefix;
    if (flags.handler) this.handledBy = rule;
    if (flags.type && !isAbsolute(this.filename))
      this.type = expander.expand(flags.type).toLowerCase() || this.type;
    const length = this.filename.length + (this.newQuery?.value?.length ?? 0);
    this.bytesSeen += length;
    return length > this.host.longestUrl ? this.refuse(rule, 500, "loops: the URL keeps growing") : this;
  }

  private setEnv(template: Template, expander: Expander, { at }: RewriteRule): void {
    const [, not, name = "", value = ""] = /^(!?)([^:]*):?(.*)$/s.exec(expander.expand(template)) ?? [];
    this.bytesSeen += name.length + value.length;
    this.host.setEnv(name, not ? undefined : value, at);
  }

  private substitute(rule: RewriteRule, written: Bytes): void {
    const { flags } = rule;
    const isRelative = !written.startsWith("/") && !(flags.proxies ? isBackendUrl : isAbsolute)(written);
    const whole = isRelative ? (this.directory ?? "/") + written : written;
    const [url, newQuery] = splitQuery(whole, flags, () => this.query());
    this.newQuery = newQuery ?? this.newQuery;
    this.changedBy = rule;
    if (flags.discardsPathInfo) this.pathInfo = "";
    if (flags.proxies) this.filename = url;
    else if (!flags.redirect) this.filename = this.withoutOwnOrigin(url);
    else this.filename = isAbsolute(url) ? url : this.host.origin() + (url.startsWith("/") ? url : `/${url}`);
    if (isAbsolute(this.filename) && !flags.proxies) this.redirectedBy = rule;
  }

  private withoutOwnOrigin(url: Bytes): Bytes {
    const [, scheme, name = "", port, path] = /^(https?):\/\/([^/:]*)(?::(\d*))?(\/.*|)$/is.exec(url) ?? [];
    const isOwn =
      scheme && this.host.isOwnOrigin(scheme.toLowerCase(), name, port ? Number(port) : undefined);
    return isOwn ? path || "/" : url;
  }

  private refuse(rule: RewriteRule, status: number, reason: string): this {
    this.verdict = { rule, status, reason };
    return this;
  }

  private describe(rule: RewriteRule): Bytes {
    if (this.verdict) return `${this.verdict.status}`;
    if (!rule.substitution) return "-";
    const query = this.query();
    return this.fromDirectory(this.filename) + (query === undefined ? "" : `?${query}`);
  }
}
