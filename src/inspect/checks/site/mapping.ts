import { type Bytes, toText } from "../../../base/bytes.ts";
import { isSegmentPrefix, joinPath, shortPath } from "../../../base/paths.ts";
import { allServers, type Config, type Server } from "../../../config/model/config.ts";
import type { Alias } from "../../../config/model/site.ts";
import { keepInTime } from "../../probes/allowance.ts";
import { mention } from "../../words/servers.ts";
import type { Check } from "../finding.ts";
import { matches } from "./patterns.ts";
import { holdsFiles, rootsOf } from "./roots.ts";

function takes({ from }: Alias, path: Bytes): boolean {
  return typeof from === "string" ? isSegmentPrefix(from, path) : matches(from, path);
}

/** Yields the roots that have something at a URL which the alias takes. A pattern is tried on the names at their tops. */
function* candidates(alias: Alias, config: Config): Generator<[root: Bytes, path: Bytes]> {
  keepInTime();
  const roots = rootsOf(config);
  const { from } = alias;
  const isPrefix = typeof from === "string" && from !== "/";
  const paths = isPrefix
    ? [from]
    : roots.names().flatMap((name) => [`/${name}`, `/${name}/`].find((path) => takes(alias, path)) ?? []);
  for (const path of paths) for (const root of roots.holding(path)) yield [root, path];
}

function* hidden(alias: Alias, config: Config): Generator<[Server, Bytes]> {
  for (const [root, path] of candidates(alias, config)) {
    keepInTime();
    const file = joinPath(root, path).replace(/\/$/, "");
    const isMeant = path.startsWith("/.well-known") || alias.folder.startsWith(file);
    if (isMeant || root === config.main.settings.documentRoot || !holdsFiles(file)) continue;
    const server = rootsOf(config)
      .servers.get(root)
      ?.find(({ lists }) => lists.aliases.find((each) => takes(each, path)) === alias);
    if (server) yield [server, file];
  }
}

export const aliasHides: Check = {
  code: "alias-hides",
  severity: "warning",
  *find({ config }) {
    for (const alias of config.main.lists.aliases) {
      if (alias.isScript) continue;
      const [first, ...others] = hidden(alias, config);
      if (!first) continue;
      const [server, file] = first;
      const more = others.length > 0 ? `, and ${others.length} more like it` : "";
      yield {
        at: alias.at,
        message: `${mention(server)} inherits this alias, which hides its own ${shortPath(toText(file))}${more}`,
        fix: "Move the alias into the servers that need it, or give it a prefix that no site uses",
      };
    }
  },
};

export const virtualRootCanonical: Check = {
  code: "virtual-root-canonical",
  severity: "warning",
  *find({ config }) {
    const reported = new Set<unknown>();
    const isMeant = (server: Server): boolean => server.lines.has("UseCanonicalName");
    for (const server of allServers(config)) {
      const { virtualRoot } = server.settings;
      if (virtualRoot?.of !== "name" || !server.lookupDefaults.usesCanonicalName) continue;
      if (isMeant(server) || isMeant(config.main) || reported.has(virtualRoot)) continue;
      reported.add(virtualRoot);
      yield {
        at: virtualRoot.at,
        message: `UseCanonicalName is On by default under these rules, so every name gets the folder of ${server.name}`,
        fix: 'Add "UseCanonicalName Off"',
      };
    }
  },
};
