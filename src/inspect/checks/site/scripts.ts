// This file finds scripts in the document roots, and tries a request for each.
import type { Bytes } from "../../../base/bytes.ts";
import { escapePath } from "../../../base/escape.ts";
import { joinPath } from "../../../base/paths.ts";
import type { Server } from "../../../config/model/config.ts";
import type { RequestContext } from "../../../site/request/context.ts";
import type { Probe } from "../../probes/probe.ts";
import type { Reach } from "../../reach/reach.ts";
import { entriesOf, rootsOf } from "./roots.ts";
import { visit } from "./visitor.ts";

/** At most this many top-level folders are searched in each document root, and in all of them together. */
const MAX_FOLDERS_EACH = 50;
const MAX_FOLDERS = 5000;
const MAX_SERVERS_EACH = 20;

export interface Visit {
  readonly server: Server;
  readonly file: Bytes;
  readonly example: Probe;
  readonly context: RequestContext;
}

/** Returns the URL paths of one script in the root, and of one in each top-level folder. It prefers `index.php`. */
function scriptsIn(root: Bytes, scriptName: RegExp, maxFolders: number): Bytes[] {
  const folders = entriesOf(root).filter((entry) => entry.isDirectory() && !entry.name.startsWith("."));
  return ["/", ...folders.slice(0, maxFolders).map(({ name }) => `/${name}/`)].flatMap((folder) => {
    const names = entriesOf(joinPath(root, folder))
      .map(({ name }) => name)
      .filter((name) => scriptName.test(name));
    const name = names.includes("index.php") ? "index.php" : names[0];
    return name === undefined ? [] : folder + name;
  });
}

/** Yields, for each server, the first of its scripts for which a request to `urlOf` shows the fault. */
export function* findScriptFaults(
  reach: Reach,
  scriptName: RegExp,
  isFault: (visit: Visit) => boolean,
  urlOf: (script: Bytes) => Bytes | undefined = (script) => script,
): Generator<Visit> {
  const { servers } = rootsOf(reach.config);
  const maxFolders = Math.min(MAX_FOLDERS_EACH, Math.floor(MAX_FOLDERS / servers.size));
  for (const [root, sharers] of servers) {
    const scripts = scriptsIn(root, scriptName, maxFolders);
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
