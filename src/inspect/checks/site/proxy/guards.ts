// Checks for proxy lines that let a client past a guard, or let it choose the back end's host.
import { type Bytes, toText } from "../../../../base/bytes.ts";
import { escapePath } from "../../../../base/escape.ts";
import { isSegmentPrefix, joinPath } from "../../../../base/paths.ts";
import { allServers, type Server } from "../../../../config/model/config.ts";
import { splitOrigin, splitSocket } from "../../../../config/model/proxy.ts";
import { providersOf } from "../../../../config/model/rules/access.ts";
import type { Layer } from "../../../../config/model/rules/rules.ts";
import { formatPosition } from "../../../../config/problem.ts";
import type { Pattern } from "../../../../lang/pattern/pattern.ts";
import type { TemplatePart } from "../../../../lang/rewrite/rule.ts";
import { type ProxyRoute, routesOf } from "../../../words/backends.ts";
import type { Check } from "../../finding.ts";
import { isGuard, ownDirectories } from "../guards.ts";
import { visit } from "../visitor.ts";
import { eachRoute } from "./routes.ts";

/** Returns whether a section denies everybody. On a document root, that only means that its files are not served. */
function admitsNobody({ requirement, clients }: Layer): boolean {
  const lines = requirement ? providersOf(requirement) : [];
  return (
    !clients?.allow.length && lines.every((line) => line.kind === "client" && line.patterns.length === 0)
  );
}

/** Returns the URL paths that would lead into a folder: its own, and those beneath it that a `ProxyPass` names. */
function pathsInto(folder: Bytes, layer: Layer, server: Server): Bytes[] {
  const root = joinPath(server.settings.documentRoot, "/");
  if (!folder.startsWith(root) || (folder === root && admitsNobody(layer))) return [];
  const url = folder.slice(root.length - 1);
  const prefixes = routesOf(server).flatMap(({ pass }) => (typeof pass?.from === "string" ? pass.from : []));
  return [url, ...prefixes.filter((prefix) => isSegmentPrefix(url, prefix))];
}

export const proxyDirectoryGuard: Check = {
  code: "proxy-directory-guard",
  severity: "warning",
  *find(reach) {
    for (const server of allServers(reach.config).filter((each) => routesOf(each).length > 0)) {
      for (const { pattern, layer, at } of ownDirectories(server, reach.config)) {
        if (typeof pattern !== "string" || !isGuard({ ...layer, files: [] })) continue;
        const home = reach.example(server);
        for (const path of home ? pathsInto(pattern, layer, server) : []) {
          const example = home && { ...home, path: escapePath(path) };
          const target = example && visit(example, server)?.forward?.request.proxy;
          if (!target) continue;
          yield {
            at,
            message: `The ${target.directive} at ${formatPosition(target.at)} takes ${toText(path)}, and a proxied request meets no <Directory>, so anyone gets in`,
            fix: `Put the same lines in <Location "${toText(path)}">`,
            example,
          };
          break;
        }
      }
    }
  },
};

/** Returns the part of a pattern before a group, and the part inside it. */
function groupSource({ source }: Pattern, group: number): [before: string, inside: string] {
  if (group === 0) return ["", source.replace(/^\^/, "")];
  const openings = [...source.matchAll(/\\.|\[(?:\\.|[^\]])*\]|\((?!\?(?!P?<\w))/g)].filter(
    ([text]) => text === "(",
  );
  const start = openings[group - 1]?.index ?? source.length;
  return [
    source.slice(0, start),
    source
      .slice(start + 1)
      .replace(/^\?P?<\w+>/, "")
      .replace(/\).*/s, ""),
  ];
}

/**
 * A part's kind says what a request fills in: the start of the path, which ends the host; one of a few fixed words;
 * or any text.
 */
type PartKind = "path" | "fixed" | "open";

function kindOfGroup(pattern: Pattern, group: number, seesSlash: boolean): PartKind {
  const [before, inside] = groupSource(pattern, group);
  if (/^\\?\/(?![?*])[^|]*$/.test(inside) || (seesSlash && /^\^?$/.test(before) && /^\.[*+]/.test(inside)))
    return "path";
  return /^([\w|-]|\\\.)*$/.test(inside) ? "fixed" : "open";
}

function kindOfPart(
  part: Exclude<TemplatePart, Bytes>,
  { pass, rule }: ProxyRoute,
  server: Server,
): PartKind {
  if (part.source === "rule") {
    const seesSlash = !rule || (server.lookupDefaults.rewriting?.rules.includes(rule) ?? false);
    return kindOfGroup(rule?.pattern ?? (pass?.from as Pattern), part.group, seesSlash);
  }
  if (part.source === "condition") {
    const test = rule?.conditions.findLast(
      (condition) => condition.test.kind === "pattern" && !condition.isNegated,
    )?.test;
    return test?.kind === "pattern" ? kindOfGroup(test.pattern, part.group, false) : "fixed";
  }
  const name = "name" in part ? part.name : "";
  if (name === "REQUEST_URI") return "path";
  return part.source === "request" || /^(HTTP_HOST|SERVER_NAME|QUERY_STRING)$/.test(name) ? "open" : "fixed";
}

function letsClientChoose(route: ProxyRoute, server: Server): boolean {
  const { pass, rule } = route;
  const pieces = typeof pass?.from === "object" ? (pass.url?.split(/\$(\d)/) ?? []) : [];
  const parts =
    rule?.substitution ??
    pieces.map((piece, at): TemplatePart => (at % 2 ? { source: "rule", group: Number(piece) } : piece));
  let url = "";
  for (const part of parts) {
    if (typeof part === "string") url += part;
    if (url.startsWith("/") || (url.includes("://") && splitOrigin(splitSocket(url)[1])[1] !== ""))
      return false;
    const kind = typeof part === "string" ? "fixed" : kindOfPart(part, route, server);
    if (kind !== "fixed") return kind === "open";
    // A map or a variable may give the whole start of the URL.
    if (url === "") return false;
  }
  return false;
}

export const proxyClientHost: Check = {
  code: "proxy-client-host",
  severity: "warning",
  find: ({ config }) =>
    eachRoute(config, (server, route) =>
      letsClientChoose(route, server)
        ? {
            at: route.at,
            message: `Text from the request stands in the back end's host or port, so a client can choose where this ${route.directive} connects`,
            fix: "Write a slash after the host, or list the choices in the pattern, as in (blog|shop)",
          }
        : undefined,
    ),
};
