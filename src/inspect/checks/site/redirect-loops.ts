import { comparableHost } from "../../../base/address.ts";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import { escapePath } from "../../../base/escape.ts";
import type { Position } from "../../../base/position.ts";
import { remembered } from "../../../base/remembered.ts";
import type { Config, Server } from "../../../config/model/config.ts";
import type { Redirect } from "../../../config/model/rules/redirects.ts";
import { isListenedOn } from "../../../config/settle/listens.ts";
import { parseAuthority } from "../../../http/authority.ts";
import type { RewriteRule } from "../../../lang/rewrite/rule.ts";
import { arriveAt } from "../../../tls/selection.ts";
import { hasName } from "../../../vhost/match.ts";
import { MAX_FOLLOWED_REDIRECTS } from "../../explain/follow.ts";
import { keepInTime } from "../../probes/allowance.ts";
import { type Probe, reaches, served } from "../../probes/probe.ts";
import type { Check } from "../finding.ts";
import { matches } from "./patterns.ts";
import { keyOf, linesToCheck, scopesOf } from "./scopes.ts";
import { schemeOf, visit } from "./visitor.ts";

interface RedirectLoop {
  /** This is the loop's earliest line in the file. */
  readonly at: Position;
  readonly locations: readonly Bytes[];
}

export const redirectLoop: Check = {
  code: "redirect-loop",
  severity: "warning",
  *find(reach) {
    const reported = new Set<string>();
    const homeOf = remembered((server: Server) => reach.example(server));
    for (const [server, paths] of startingPaths(reach.config)) {
      const home = homeOf(server);
      if (!home) continue;
      for (const start of paths) {
        const path = start === "/" ? home.path : start;
        const example = { ...home, path };
        const loop = reaches(example, server) && follow(example, server);
        if (!loop || reported.has(keyOf(loop.at))) continue;
        reported.add(keyOf(loop.at));
        const hops = loop.locations.slice(0, 3).map(toText).join(", then to ");
        yield {
          at: loop.at,
          message: `A request for ${toText(path)} is redirected for ever: to ${hops}, and so on`,
          fix: "Keep this line from matching where it leads: put it in the old name's or port's vhost alone, or narrow it with RedirectMatch or a RewriteCond",
          example,
        };
      }
    }
  },
};

/** Returns the paths that are worth a request, by server. The likeliest come first, in case time runs out. */
function startingPaths(config: Config): [Server, Set<Bytes>][] {
  const [likely, others] = [new Map<Server, Set<Bytes>>(), new Map<Server, Set<Bytes>>()];
  for (const { server, rules } of scopesOf(config).all) {
    keepInTime();
    const add = (path: Bytes, isLikely: boolean): unknown =>
      obtain(isLikely ? likely : others, server, () => new Set()).add(path);
    const own =
      rules === server.lookupDefaults ? linesToCheck(config, server, ({ lists }) => lists.redirects) : [];
    const redirects = [...own, ...rules.redirects];
    if (rules.rewriting?.rules.some(mayRedirect) || redirects.some(({ from }) => typeof from !== "string"))
      add("/", true);
    for (const { path, isLikely } of redirects.flatMap(startOf)) add(path, isLikely);
  }
  return [...likely, ...others];
}

function mayRedirect({ flags, substitution: [start = ""] = [] }: RewriteRule): boolean {
  return flags.redirect !== undefined || typeof start !== "string" || /^https?\b/i.test(start);
}

/** Returns a path that meets a redirect, and whether a loop is likely. A line that loops matches its own target. */
function startOf({ from, url }: Redirect): { readonly path: Bytes; readonly isLikely: boolean }[] {
  if (url === undefined) return [];
  const target = url.replace(/^\w+:\/\/[^/]*|\$\d|[?#].*/gs, "") || "/";
  if (typeof from === "string") return [{ path: escapePath(from), isLikely: target.startsWith(from) }];
  return target.startsWith("/") ? [{ path: target, isLikely: !from || matches(from, target) }] : [];
}

function follow(start: Probe, first: Server): RedirectLoop | undefined {
  const locations: Bytes[] = [];
  const lines: (Position | undefined)[] = [];
  for (let hop: RedirectHop | undefined = { probe: start, server: first, query: "" }; hop; ) {
    const { location, at } = redirectAt(hop);
    if (!location) return undefined;
    const earlier = locations.indexOf(location);
    locations.push(location);
    lines.push(at);
    if (earlier >= 0 || locations.length === MAX_FOLLOWED_REDIRECTS) {
      const inLoop = lines
        .slice(earlier >= 0 ? earlier + 1 : MAX_FOLLOWED_REDIRECTS / 2)
        .filter((line) => line !== undefined);
      const [highest = first.at] = inLoop.sort((one, other) => one.line - other.line);
      return { at: highest, locations };
    }
    hop = nextHop(hop, location);
  }
  return undefined;
}

function redirectAt({ probe, server, query }: RedirectHop): { location?: Bytes; at?: Position } {
  const refusal = visit(probe, server, query)?.refusal;
  return { location: refusal?.fields.find(([name]) => name === "Location")?.[1], at: refusal?.at };
}

interface RedirectHop {
  readonly probe: Probe;
  readonly server: Server;
  readonly query: Bytes;
}

/** Returns the request that follows a redirect, or undefined unless the URL surely comes back to this configuration. */
function nextHop(previous: RedirectHop, location: Bytes): RedirectHop | undefined {
  const [, scheme, authority = "", path, query = ""] =
    /^(https?):\/\/([^/?#]*)([^?#]*)(\?[^#]*)?/.exec(location) ?? [];
  const host = parseAuthority(authority);
  if (!scheme || !host) return undefined;
  const { arrival: before, host: asked } = previous.probe;
  const { config, local } = before;
  const port = host.port ?? (scheme === "https" ? 443 : 80);
  // Behind a proxy or a port mapping, a URL with the same scheme and port arrives on the same socket as the last.
  const isProxied = !before.isTls && scheme === "https" && host.port === undefined;
  const isSamePort =
    isProxied || port === (asked ? (asked.port ?? before.impliedPort) : (before.scanPort ?? local.port));
  const isSame = isSamePort && scheme === schemeOf(previous.probe, previous.server);
  if (!isSame && !isListenedOn(config.listens, { ...local, port })) return undefined;
  const arrival = isSame ? before : arriveAt(config, { ...local, port });
  const probe = { arrival, host, path: path || "/" };
  const server = served(probe);
  if (!server || schemeOf(probe, server) !== scheme) return undefined;
  // A default vhost would take any name, but nothing says that the name leads to this machine.
  const serverAliases = server.serverAliases.filter((alias) => alias !== "*");
  const isOurs =
    host.name === asked?.name || hasName({ name: server.name, serverAliases }, comparableHost(host.name));
  return isOurs ? { probe, server, query } : undefined;
}
