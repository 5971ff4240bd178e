import { comparableHost } from "../../base/address.ts";
import { asciiLower, asciiUpper, type Bytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { escapePath, percentDecode } from "../../base/escape.ts";
import type { Position } from "../../base/position.ts";
import { matchesWildcard } from "../../base/wildcard.ts";
import { isReservedVariable } from "../../config/model/rules/php.ts";
import type { Condition } from "../../lang/expression/condition.ts";
import type { ReadVariable, Variable } from "../../lang/expression/variables.ts";
import { cookieOf } from "../../lang/rewrite/cookies.ts";
import type { RewriteHost } from "../../lang/rewrite/host.ts";
import { MapFile } from "../../lang/rewrite/map-file.ts";
import { MAX_MAP_SIZE, type RewriteFileTest, type RewriteMap } from "../../lang/rewrite/rule.ts";
import { DEFAULT_PORTS, formatOrigin } from "../../vhost/origin.ts";
import { fileError, hasControls, Refusal } from "../refusal.ts";
import { type Verdict, verdictOf } from "../request/expressions.ts";
import { testOnDisk } from "../request/file-tests.ts";
import { SERVER } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import {
  isAccessibleFile,
  isAccessibleUrl,
  isCircular,
  lookUpTestedFile,
  lookUpUrl,
} from "../request/subrequests.ts";
import { readVariable } from "../request/variables.ts";
import { isHtaccessLine } from "../rules/handler.ts";

/** The functions behind the `int:` maps. */
const MAP_FUNCTIONS = {
  tolower: asciiLower,
  toupper: asciiUpper,
  escape: (key: Bytes): Bytes => escapePath(key, "lower"),
  unescape: percentDecode,
} as const;

/**
 * How map files are read and cached. Only the configuration can name a map, so the cache has room for all that it is
 * likely to.
 */
const MAP_FILE = {
  maxSize: MAX_MAP_SIZE,
  cacheSize: 16 * MAX_MAP_SIZE,
  parse: (bytes: Buffer) => new MapFile(bytes),
};

/** Gives the rewrite engine its view of an internal request and the disk. */
export class RequestRewriteHost implements RewriteHost {
  readonly isSubrequest: boolean;
  readonly longestUrl: number;
  readonly read: ReadVariable;
  readonly trace: RewriteHost["trace"];
  /**
   * A fault that overrides the rules' result, such as a map that could not be read and may have listed what to
   * refuse.
   */
  failure: Refusal | undefined = undefined;
  private readonly request: InternalRequest;

  constructor(request: InternalRequest) {
    const { trace } = request;
    this.request = request;
    this.isSubrequest = request.isLookup;
    this.longestUrl = 2 * request.server.settings.limitRequestLine;
    this.read = (variable) => readVariable(request, variable);
    this.trace = trace && ((step) => trace.push(step));
  }

  query(): Bytes | undefined {
    return this.request.readQuery();
  }

  hasEncodedQuestionMark(): boolean {
    const { target, path } = this.request;
    return path.includes("?") || /%3f/i.test(target.path) || /%3f/i.test(this.query() ?? "");
  }

  origin(): string {
    return formatOrigin(this.request.origin());
  }

  isOwnOrigin(scheme: string, written: string, writtenPort: number | undefined): boolean {
    const { request } = this;
    const { name, urlPort, addresses, serverAliases } = request.server;
    const own = request.origin().scheme;
    const [host, port] = [comparableHost(written), writtenPort ?? DEFAULT_PORTS[own]];
    request.inputs.get(SERVER);
    if (scheme !== own) return false;
    if (
      addresses.some((address) => comparableHost(address.written) === host && (address.port || port) === port)
    )
      return true;
    return (
      port === urlPort && [name, ...serverAliases].some((alias) => matchesWildcard(alias.toLowerCase(), host))
    );
  }

  testFile(test: RewriteFileTest, path: Bytes): boolean {
    return testOnDisk(this.request, test, path);
  }

  judge(condition: Condition, read: ReadVariable, varies: boolean): Verdict {
    const verdict = verdictOf(this.request, condition, read);
    if (varies) this.request.varyBy(verdict.headers);
    return verdict;
  }

  isAccessible(kind: "url" | "file", name: Bytes): boolean {
    return (kind === "url" ? isAccessibleUrl : isAccessibleFile)(this.request, name);
  }

  lookAhead(kind: "url" | "file", name: Bytes, variable: Variable): Bytes | undefined {
    const { request } = this;
    if (isCircular(request)) return undefined;
    const { directory, base } = (request.filename === undefined ? undefined : request.rules.rewriting) ?? {};
    // In a folder, a path from the root is a URL that a rule made, whose file is not known yet.
    const isMade = directory !== undefined && name.startsWith("/");
    // Without `RewriteBase`, Apache looks up the file's whole name on disk, even when it asks for a URL.
    const prefix = (kind === "url" ? base : undefined) ?? directory ?? "";
    const whole = isMade ? name : prefix + name;
    const found =
      kind === "url" || isMade ? lookUpUrl(request, escapePath(whole)) : lookUpTestedFile(request, whole);
    const { rewritten } = found.request;
    // As in Apache, a URL that a folder's rule sends elsewhere has no file.
    if (rewritten) found.request.filename = `redirect:${rewritten.path}`;
    // As in Apache, a URL that a server's rule refuses keeps its path for a file name.
    if (found.refusal?.module === "rewrite") found.request.filename ??= found.request.path;
    return readVariable(found.request, variable);
  }

  /** Adds a cookie to the response. As in Apache, a request sets each cookie once, however often its rules run. */
  setCookie(flag: Bytes): void {
    const { shared, inputs } = this.request;
    const cookie = cookieOf(flag, inputs.second());
    if (!cookie || shared.cookies?.has(cookie.name)) return;
    if (hasControls(cookie.header))
      this.failure = new Refusal(500, "The flag CO would put a control character in Set-Cookie");
    else shared.cookies = withEntry(shared.cookies, cookie.name, cookie.header);
  }

  isMapFile(name: string): boolean {
    return this.map(name)?.kind !== "int";
  }

  lookUp(name: string, key: Bytes): Bytes | undefined {
    const map = this.map(name);
    if (!map || map.kind === "int") return map && MAP_FUNCTIONS[map.name](key);
    try {
      const table = this.request.inputs.disk().readParsed(MAP_FILE, map.file);
      if (!table) throw new Error("no such file");
      const value = table.get(key);
      if (map.kind === "txt" || !value?.includes("|")) return value;
      // The response is not cached, since each request has to get a random choice of its own.
      this.request.inputs.markUncacheable();
      const choices = value.split("|");
      return choices[Math.floor(Math.random() * choices.length)] || undefined;
    } catch (error) {
      this.failure = new Refusal(500, fileError(error, map.file).reason);
      return undefined;
    }
  }

  setEnv(name: string, value: Bytes | undefined, at: Position): void {
    if (isReservedVariable(name) && isHtaccessLine(this.request.server, at)) return;
    this.request.setEnv(name, value);
  }

  private map(name: string): RewriteMap | undefined {
    return this.request.server.lookupDefaults.rewriting?.maps.get(name);
  }
}
