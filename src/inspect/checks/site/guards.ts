// Finds access rules that do not protect what they seem to.

import { type Bytes, toBytes, toText } from "../../../base/bytes.ts";
import { escapePath, escapeShell } from "../../../base/escape.ts";
import { hasGlob } from "../../../base/glob.ts";
import { isSegmentPrefix, joinPath, shortPath } from "../../../base/paths.ts";
import { allServers, type Config, type Server } from "../../../config/model/config.ts";
import { dialectOf } from "../../../config/model/dialect.ts";
import { providersOf } from "../../../config/model/rules/access.ts";
import type { Layer, Rules, Section } from "../../../config/model/rules/rules.ts";
import { isNarrowed, isStatusHandler } from "../../../config/model/rules/status.ts";
import { type Problem, quote } from "../../../config/problem.ts";
import { GET } from "../../../http/methods.ts";
import { literal } from "../../../lang/expression/expression.ts";
import { readParsed } from "../../../site/disk/reads.ts";
import { DIGEST_FILE } from "../../../site/guard/passwords/user-files.ts";
import { type Probe, reaches } from "../../probes/probe.ts";
import { lineOf, mention } from "../../words/servers.ts";
import type { Check } from "../finding.ts";
import { exists, rootsOf } from "./roots.ts";
import { linesToCheck, scopesOf } from "./scopes.ts";
import { visit } from "./visitor.ts";

/** Returns whether a section keeps somebody out. */
export function isGuard({ clients, requirement, requiresTls, files = [], ifs = [] }: Layer): boolean {
  const admitsAll = (pattern: { readonly kind: string }): boolean => pattern.kind === "all";
  const restrictsClients =
    clients &&
    (clients.deny.length > 0 ||
      (clients.orders.some(({ order }) => order !== "deny,allow") && !clients.allow.some(admitsAll)));
  const requiresSomething =
    requirement &&
    providersOf(requirement).some(
      (line) => line.isNegated || line.kind !== "client" || !line.patterns.some(admitsAll),
    );
  return (
    Boolean(restrictsClients || requiresSomething || requiresTls) ||
    [...files, ...ifs.flat()].some(({ layer }) => isGuard(layer))
  );
}

export function ownDirectories(server: Server, { main }: Config): readonly Section[] {
  const last = server.lists.directories.at(-1);
  return last && (server === main || last !== main.lists.directories[0]) ? last : [];
}

export const urlInDirectory: Check = {
  code: "url-in-directory",
  severity: "warning",
  *find({ config }) {
    const serverRoot = joinPath(toBytes(config.serverRoot), "/");
    for (const server of allServers(config)) {
      for (const { pattern, layer, at } of ownDirectories(server, config)) {
        if (typeof pattern !== "string" || !isGuard(layer)) continue;
        const fixed = hasGlob(pattern) ? pattern.replace(/[^/]*[*?[].*/s, "") : pattern;
        if (exists(fixed.slice(0, -1) || "/")) continue;
        // A relative path has been put behind ServerRoot.
        const cuts = fixed.startsWith(serverRoot) ? [0, serverRoot.length - 1] : [0];
        const [cut = 0, root] =
          cuts.flatMap((start) => {
            const holder = rootHolding(fixed.slice(start), server, config);
            return holder ? [[start, holder] as const] : [];
          })[0] ?? [];
        if (!root) continue;
        const url = toText(pattern.slice(cut, -1));
        const meant = joinPath(toText(root), url);
        yield {
          at,
          message: `There is no folder ${toText(pattern)}, so this section guards nothing, and ${shortPath(meant)} is open. <Directory> takes a path on disk, not a URL`,
          fix: `Write <Directory "${meant}">, or <Location "${url}">`,
        };
      }
    }
  },
};

function rootHolding(url: Bytes, server: Server, config: Config): Bytes | undefined {
  const { documentRoot } = server.settings;
  if (server !== config.main)
    return exists(joinPath(documentRoot, url.slice(0, -1))) ? documentRoot : undefined;
  const [root] = rootsOf(config).holding(url);
  return root;
}

function asksForUser({ requirement }: Rules): boolean {
  return requirement !== undefined && providersOf(requirement).some((line) => "names" in line);
}

export const authWithoutRequire: Check = {
  code: "auth-without-require",
  severity: "warning",
  *find({ config }) {
    const unused = scopesOf(config).neverUseful(
      ({ authType }) => (authType ? [authType] : []),
      ({ rules }) => asksForUser(rules),
    );
    for (const [{ at }, { rules }] of unused) {
      const fails = dialectOf(config).hasAuthorization && !rules.requirement;
      yield {
        at,
        message: `No Require line names a user where this AuthType holds, so no password is asked for${fails ? ", and requests get 500" : ""}`,
        fix: 'Add "Require valid-user" beside it',
      };
    }
  },
};

/** Each secret is a name at the top of a document root, and the URL paths to try for it. */
/** Returns whether an `htdigest` file has a user in a realm. A file that cannot be read is another check's business. */
function hasRealm(path: Bytes, realm: Bytes): boolean {
  try {
    const logins = readParsed(DIGEST_FILE, path);
    return !logins || [...logins.keys()].some((login) => login.endsWith(`:${toText(realm).normalize()}`));
  } catch {
    return true;
  }
}

export const digestRealm: Check = {
  code: "digest-realm",
  severity: "warning",
  *find({ config }) {
    const faults = new Map<string, Omit<Problem, "code" | "severity">>();
    for (const { rules } of scopesOf(config).all) {
      const { authType, authName, authUserFile, authDigestFile: path = authUserFile } = rules;
      const realm = authName && literal(authName);
      if (authType?.scheme !== "Digest" || !asksForUser(rules) || !path || !realm || hasRealm(path, realm))
        continue;
      const [file, name] = [shortPath(toText(path)), toText(realm)];
      faults.set(`${file}:${name}`, {
        at: authType.at,
        message: `${file} has no htdigest line for the realm ${quote(name)}, so nobody can log in`,
        fix: `Make AuthName the realm in that file, or run: htdigest ${escapeShell(file)} ${escapeShell(name)} USER`,
      });
    }
    yield* faults.values();
  },
};

export const statusUnguarded: Check = {
  code: "status-unguarded",
  severity: "warning",
  *find({ config }) {
    const unguarded = scopesOf(config).neverUseful(
      ({ handler }) => (handler && isStatusHandler(handler) ? [handler] : []),
      ({ rules }) => isNarrowed(rules, GET),
    );
    for (const [{ at }] of unguarded) {
      yield {
        at,
        message: "No line names who may see this status page, so every client but this machine gets 403",
        fix: 'Add "Require local", "Require ip NETWORK" or "Require valid-user" beside it',
      };
    }
  },
};

const SECRETS = [
  [".git", ["/.git/HEAD", "/.git/config", "/.git"]],
  [".env", ["/.env"]],
] as const;

export const secretServed: Check = {
  code: "secret-served",
  severity: "warning",
  *find(reach) {
    const roots = rootsOf(reach.config);
    for (const [name, paths] of SECRETS) {
      for (const root of roots.holding(`/${name}`)) {
        // A repository that is still empty will have its HEAD.
        const path = paths.find((each) => exists(joinPath(root, each))) ?? paths[0];
        for (const server of roots.servers.get(root) ?? []) {
          const home = reach.example(server);
          const example = home && { ...home, path: joinPath(home.path, path) };
          if (!example || visit(example, server)?.served !== joinPath(root, path)) continue;
          yield {
            at: lineOf(server, "DocumentRoot"),
            message: `Anyone can fetch ${shortPath(toText(joinPath(root, name)))} from ${mention(server)}`,
            fix: 'Move it out of the document root, or add RedirectMatch 404 "/\\.(?!well-known/)"',
            example,
          };
          break;
        }
      }
    }
  },
};

/** Returns paths that a `<Location>` may cover. The caller asks the site which of them it really does. */
function samplePaths({ pattern }: Section, names: readonly Bytes[]): Bytes[] {
  if (typeof pattern === "string") return [joinPath("/", pattern.replace(/[*?]/g, "x"))];
  const literal = /^\^?((?:[\w/~-]|\\[./-])*)/.exec(pattern.source)?.[1]?.replaceAll("\\", "") ?? "";
  return [joinPath("/", literal), ...names.slice(0, 50).flatMap((name) => [`/${name}`, `/${name}/`])];
}

export const serverPathBypass: Check = {
  code: "serverpath-bypass",
  severity: "warning",
  *find(reach) {
    const { config } = reach;
    for (const server of config.vhosts) {
      const prefix = server.serverPath?.replace(/\/$/, "");
      const home = prefix ? reach.example(server) : undefined;
      if (!prefix || !home) continue;
      const probe = (path: Bytes): Probe => ({ ...home, path: escapePath(path, "upper") });
      const names = rootsOf(config).namesIn(server.settings.documentRoot);
      for (const section of linesToCheck(config, server, ({ lists }) => lists.locations)) {
        if (!isGuard(section.layer) || section.layer.handler) continue;
        for (const path of samplePaths(section, names)) {
          const other = isSegmentPrefix(prefix, path) ? path.slice(prefix.length) || "/" : prefix + path;
          const example = probe(other);
          if (!reaches(example, server) || !isBypassed(section, probe(path), example, server)) continue;
          yield {
            at: section.at,
            message: `In ${mention(server)}, ServerPath makes ${toText(other)} another URL for ${toText(path)}, and this <Location> guards only one of them`,
            fix: "Guard the folder with <Directory>, which holds for every URL",
            example,
          };
          break;
        }
      }
    }
  },
};

/** Returns whether the section keeps a client from a file by one URL, and nothing does by the other. */
function isBypassed({ layer }: Section, guarded: Probe, other: Probe, server: Server): boolean {
  const [front, back] = [visit(guarded, server), visit(other, server)];
  const isRefused = (status = 0): boolean => status === 401 || status === 403;
  const holds = (key: "clients" | "requirement" | "requiresTls"): boolean =>
    layer[key] !== undefined && front?.rules[key] === layer[key] && back?.rules[key] !== layer[key];
  if (!isRefused(front?.refusal?.status) || front?.mapping?.directive !== "DocumentRoot") return false;
  // A folder that only lacks an index is refused too, but the files in it are not.
  const isGuardedAnyway = isRefused(back?.refusal?.status) && back?.refusal?.at !== undefined;
  return !isGuardedAnyway && (holds("clients") || holds("requirement") || holds("requiresTls"));
}
