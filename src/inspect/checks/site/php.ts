// These checks find PHP files that will not run.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapePath } from "../../../base/escape.ts";
import { joinPath, shortPath } from "../../../base/paths.ts";
import { adviceToAddPool } from "../../../config/directives/site/php/pools.ts";
import type { Server } from "../../../config/model/config.ts";
import type { RequestContext } from "../../../site/request/context.ts";
import type { Probe } from "../../probes/probe.ts";
import type { Reach } from "../../reach/reach.ts";
import { lineOf, mention } from "../../words/servers.ts";
import type { Check } from "../finding.ts";
import { entriesOf, rootsOf } from "./roots.ts";
import { visit } from "./visitor.ts";

/** At most this many top-level folders are searched in each document root, and in all of them together. */
const MAX_FOLDERS_EACH = 50;
const MAX_FOLDERS = 5000;
const MAX_SERVERS_EACH = 20;

interface Visit {
  readonly server: Server;
  readonly file: Bytes;
  readonly example: Probe;
  readonly context: RequestContext;
}

/** Returns the URL paths of one PHP file in the root, and of one in each top-level folder. It prefers `index.php`. */
function scriptsIn(root: Bytes, maxFolders: number): Bytes[] {
  const folders = entriesOf(root).filter((entry) => entry.isDirectory() && !entry.name.startsWith("."));
  return ["/", ...folders.slice(0, maxFolders).map(({ name }) => `/${name}/`)].flatMap((folder) => {
    const names = entriesOf(joinPath(root, folder))
      .map(({ name }) => name)
      .filter((name) => /^[^.].*\.php$/s.test(name));
    const name = names.includes("index.php") ? "index.php" : names[0];
    return name === undefined ? [] : folder + name;
  });
}

/** Yields, for each server, the first of its scripts for which a request to `urlOf` shows the fault. */
function* faults(
  reach: Reach,
  urlOf: (script: Bytes) => Bytes | undefined,
  isFault: (visit: Visit) => boolean,
): Generator<Visit> {
  const { servers } = rootsOf(reach.config);
  const maxFolders = Math.min(MAX_FOLDERS_EACH, Math.floor(MAX_FOLDERS / servers.size));
  for (const [root, sharers] of servers) {
    const scripts = scriptsIn(root, maxFolders);
    for (const server of scripts.length > 0 ? sharers.slice(0, MAX_SERVERS_EACH) : []) {
      const home = reach.example(server);
      for (const script of scripts) {
        const url = urlOf(script);
        const example = home && url && { ...home, path: joinPath(home.path, escapePath(url)) };
        const context = example && visit(example, server);
        const found = example && context && { server, file: joinPath(root, script), example, context };
        if (!found || !isFault(found)) continue;
        yield found;
        break;
      }
    }
  }
}

export const phpWithoutPool: Check = {
  code: "php-without-pool",
  severity: "warning",
  *find(reach) {
    const lacksPool = ({ context: { refusal, rules } }: Visit): boolean =>
      refusal?.module === "php" && rules.php?.pool === undefined && !rules.handlerUndone;
    for (const { server, file, example } of faults(reach, (script) => script, lacksPool)) {
      yield {
        at: lineOf(server, "DocumentRoot"),
        message: `${mention(server)} has PHP files, such as ${shortPath(toText(file))}, and no pool to run them, so they get 403`,
        fix: adviceToAddPool(),
        example,
      };
    }
  },
};

export const indexSkipsPhp: Check = {
  code: "index-skips-php",
  severity: "warning",
  *find(reach) {
    const folderOf = (script: Bytes): Bytes | undefined => /^(.*\/)index\.php$/s.exec(script)?.[1];
    // Applications put an empty `index.php` in their folders of assets, so 403 for a folder counts only at the root.
    const isPassedOver = ({ context: { served, refusal }, file, server }: Visit): boolean =>
      served !== undefined
        ? served !== file && served.startsWith(file.slice(0, -"php".length))
        : refusal?.module === "autoindex" && file === joinPath(server.settings.documentRoot, "/index.php");
    for (const { server, file, example, context } of faults(reach, folderOf, isPassedOver)) {
      const { served, rules } = context;
      const others = rules.directoryIndex.filter((name) => name !== "index.php").map(toText);
      const hasPool = (server.lookupDefaults.php?.namedPools?.length ?? 0) > 0;
      const fixes = [
        ...(hasPool ? [] : [adviceToAddPool()]),
        ...(hasPool || rules.directoryIndex[0] !== "index.php"
          ? [`Write "DirectoryIndex ${["index.php", ...others].join(" ")}"`]
          : []),
      ];
      yield {
        at: lineOf(server, server.lines.has("DirectoryIndex") ? "DirectoryIndex" : "DocumentRoot"),
        message: `${shortPath(toText(file))} is passed over: its folder's URL gets ${served ? shortPath(toText(served)) : "no index"}`,
        fix: fixes.join(". "),
        example,
      };
    }
  },
};
