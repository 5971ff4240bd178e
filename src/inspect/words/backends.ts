// Lists the lines of a server that lead to a back end, for `-S`, the map and the checks.

import { formatAddress } from "../../backend/backend.ts";
import { findIdentity } from "../../backend/programs/identity.ts";
import { nameOfId, PASSWD_FILE } from "../../base/accounts.ts";
import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { remembered } from "../../base/remembered.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { splitSocket, workerName } from "../../config/model/proxy.ts";
import type { PhpPool } from "../../config/model/rules/php.ts";
import type { ProxyPass } from "../../config/model/rules/proxy.ts";
import type { Layer, Section } from "../../config/model/rules/rules.ts";
import type { WsgiAlias } from "../../config/model/rules/wsgi.ts";
import { positionJson } from "../../config/problem.ts";
import type { Pattern } from "../../lang/pattern/pattern.ts";
import type { RewriteRule } from "../../lang/rewrite/rule.ts";
import { fixedStart } from "../../site/map/proxy/rewriting.ts";
import { membersOf } from "../../site/map/proxy/workers.ts";
import { isProxyHandler } from "../../site/rules/handler.ts";

export interface ProxyRoute {
  readonly directive: string;
  readonly at: Position;
  /** This is the path or pattern that the line matches, as written. */
  readonly from: string;
  /**
   * This is the back end's URL with its socket, or undefined for `!`. A rule's URL ends in `…` where the request
   * fills it in.
   */
  readonly to: string | undefined;
  /** This is the start of the URL that is the same for every request, without its socket. */
  readonly fixed: Bytes;
  readonly pass?: ProxyPass;
  readonly rule?: RewriteRule;
}

export function patternText(pattern: Bytes | Pattern): string {
  return typeof pattern === "string" ? toText(pattern) : pattern.source;
}

function withSocket(url: Bytes, socket: string | undefined): string {
  return `${socket ? `unix:${socket}|` : ""}${toText(url)}`;
}

const passRoute = remembered((pass: ProxyPass): ProxyRoute => {
  const { at, from, url, parameters } = pass;
  const isPrefix = typeof from === "string";
  const fixed = isPrefix ? url : url?.replace(/\$\d.*/s, "");
  const directive = isPrefix ? "ProxyPass" : "ProxyPassMatch";
  return {
    directive,
    at,
    from: patternText(from),
    to: url && withSocket(url, parameters.socket),
    fixed: fixed ?? "",
    pass,
  };
});

function ruleRoute(rule: RewriteRule): ProxyRoute {
  const start = fixedStart(rule);
  const to = toText(start) + (rule.substitution?.some((part) => typeof part !== "string") ? "…" : "");
  return {
    directive: "RewriteRule",
    at: rule.at,
    from: rule.pattern.source,
    to,
    fixed: splitSocket(start)[1],
    rule,
  };
}

function poolRoute(pool: PhpPool, within: string): ProxyRoute {
  const to = "own" in pool ? "php-fpm" : formatAddress(pool.address);
  return { directive: "PhpFpm", at: pool.at, from: `PHP in ${within}`, to, fixed: "" };
}

function wsgiRoute({ at, from, folder }: WsgiAlias): ProxyRoute {
  const directive = typeof from === "string" ? "WSGIScriptAlias" : "WSGIScriptAliasMatch";
  return { directive, at, from: patternText(from), to: `uwsgi ${toText(folder)}`, fixed: "" };
}

function layerRoutes(
  { proxying, rewriting, php, handler, files = [], ifs = [] }: Layer,
  from: string,
): ProxyRoute[] {
  const routes = [
    ...(rewriting?.rules.filter(({ flags, substitution }) => flags.proxies && substitution).map(ruleRoute) ??
      []),
    ...(proxying?.pass ? [passRoute(proxying.pass)] : []),
    ...(php?.pool ? [poolRoute(php.pool, from)] : []),
    ...sectionRoutes(files),
    ...ifs.flat().flatMap(({ layer }) => layerRoutes(layer, `${from}, under a condition`)),
  ];
  if (!isProxyHandler(handler)) return routes;
  const to = handler.name.slice("proxy:".length);
  return [
    ...routes,
    { directive: "SetHandler", at: handler.at, from, to, fixed: splitSocket(toBytes(to))[1] },
  ];
}

/** Returns the routes in a list of sections. It is cached, since thousands of vhosts may share one list. */
const sectionRoutes = remembered((sections: readonly Section[]): ProxyRoute[] =>
  sections.flatMap(({ layer, pattern }) => layerRoutes(layer, patternText(pattern))),
);

/** Returns a server's routes, roughly in the order in which they are tried. Those in `.htaccess` files are left out. */
export const routesOf = remembered(({ lookupDefaults, lists }: Server): ProxyRoute[] => [
  ...layerRoutes(lookupDefaults, "/"),
  ...sectionRoutes(lists.locations).toReversed(),
  ...(lists.proxy?.passes.map(passRoute) ?? []),
  ...(lookupDefaults.wsgi?.aliases?.map(wsgiRoute) ?? []),
  ...lists.directories.flatMap(sectionRoutes),
]);

function membersText({ lists }: Server, { fixed }: ProxyRoute): string[] {
  return membersOf(lists.proxy, workerName(fixed)).map(({ name, parameters }) =>
    withSocket(name, parameters.socket),
  );
}

export function describeRoute(server: Server, route: ProxyRoute): string {
  const members = membersText(server, route);
  return `${route.from} → ${route.to ?? "served here"}${members.length > 0 ? ` (${members.join(", ")})` : ""}`;
}

export function routesJson(server: Server): object[] {
  return routesOf(server).map((route) => ({
    directive: route.directive,
    ...positionJson(route.at),
    from: route.from,
    to: route.to ?? null,
    members: membersText(server, route),
  }));
}

/** Returns the user that CGI scripts run as. A configuration with a `User` line is taken to be started by root. */
export function scriptUserOf({ user }: Config): string {
  const own = process.getuid?.() ?? 0;
  if (user && !/^(root|#0)$/.test(user.name)) return user.name;
  const uid = own === 0 || user ? findIdentity(undefined, undefined).uid : own;
  return nameOfId(PASSWD_FILE, uid) ?? `#${uid}`;
}
