// Finds mistakes in how the file is laid out, and in what it names on disk.

import { accessSync, constants } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { describeError } from "../../base/errors.ts";
import { shortPath } from "../../base/paths.ts";
import { ANY_PORT, allServers, type LateDirective, type Server } from "../../config/model/config.ts";
import type { Reach } from "../reach/reach.ts";
import { routesOf } from "../words/backends.ts";
import { KIND_NAMES, lineOf, mention } from "../words/servers.ts";
import { APACHE_12, type Check } from "./finding.ts";

function folderFault(folder: Bytes): string {
  try {
    accessSync(fsPath(`${folder}/`), constants.R_OK | constants.X_OK);
    return "";
  } catch (error) {
    return describeError(error);
  }
}

function proxiesAll(server: Server): boolean {
  const routes = routesOf(server);
  if (server.lookupDefaults.wsgi?.aliases?.some(({ from }) => from === "/")) return true;
  return routes.some(({ pass }) => pass?.from === "/") && routes.every(({ to }) => to !== undefined);
}

/** Returns whether any request can reach a server that has only the default document root. */
function usesDefaultRoot(reach: Reach): boolean {
  return allServers(reach.config).some(
    (server) =>
      !server.lines.has("DocumentRoot") &&
      !server.settings.virtualRoot &&
      !proxiesAll(server) &&
      reach.example(server),
  );
}

export const noDocumentRoot: Check = {
  code: "no-document-root",
  severity: "warning",
  *find(reach) {
    const { config } = reach;
    const faults = new Map<Bytes, string>();
    for (const server of allServers(config)) {
      if (!server.lines.has("DocumentRoot") && !(server.kind === "main" && usesDefaultRoot(reach))) continue;
      const { documentRoot } = server.settings;
      const fault = obtain(faults, documentRoot, () => folderFault(documentRoot));
      if (!fault) continue;
      yield {
        at: lineOf(server, "DocumentRoot"),
        message: `The document root ${shortPath(toText(documentRoot))} cannot be read: ${fault}`,
        fix: "Make it a readable folder, or point DocumentRoot at one",
      };
    }
  },
};

function setsItself({ lines }: Server, directive: string): boolean {
  return /^(Transfer|Custom)Log$/.test(directive)
    ? lines.has("TransferLog") || lines.has("CustomLog")
    : lines.has(directive);
}

const MAX_NOTES_PER_FILE = 3;

export const mainAfterVhost: Check = {
  code: "main-after-vhost",
  severity: "note",
  *find({ config: { lateDirectives, vhosts } }) {
    const firstInheritors = new Map<string, number>();
    const byFile = new Map<string, { line: LateDirective; inheritor: Server }[]>();
    for (const line of lateDirectives) {
      const { name, at, vhostsAbove, isReplaceable } = line;
      const order = isReplaceable
        ? obtain(firstInheritors, name, () => vhosts.findIndex((vhost) => !setsItself(vhost, name)))
        : 0;
      const inheritor = vhosts[order];
      if (inheritor && order < vhostsAbove) obtain(byFile, at.file, () => []).push({ line, inheritor });
    }
    // A few lines get a note each. A file with many gets one note for them all.
    for (const lines of byFile.values()) {
      const isSummary = lines.length > MAX_NOTES_PER_FILE;
      const others = isSummary ? `. The same goes for ${lines.length - 1} more lines of this file` : "";
      for (const { line, inheritor } of isSummary ? lines.slice(0, 1) : lines) {
        yield {
          at: line.at,
          message: `This ${line.name} belongs to the main server, so ${mention(inheritor)} inherits it although it stands above${others}`,
          fix: `Move ${isSummary ? "them" : "it"} above the first <VirtualHost>, where that is plain to see`,
        };
      }
    }
  },
};

const ADVISED_ORDER = ["name-based", "ip-based", "default"];

export const vhostOrder: Check = {
  code: "vhost-order",
  severity: "note",
  rules: APACHE_12,
  *find({ config: { vhosts } }) {
    for (const vhost of vhosts) {
      const above = vhosts[vhost.order - 1];
      if (!above || ADVISED_ORDER.indexOf(above.kind) <= ADVISED_ORDER.indexOf(vhost.kind)) continue;
      yield {
        at: vhost.at,
        message: `This ${KIND_NAMES[vhost.kind]} vhost stands below the ${KIND_NAMES[above.kind]} vhost ${mention(above)}, and a scan depends on the order`,
        fix: "Put name-based vhosts first, then IP-based ones, then _default_",
      };
    }
  },
};

export const portBasedMix: Check = {
  code: "port-based-mix",
  severity: "warning",
  rules: APACHE_12,
  *find({ config: { vhosts, main, listens }, places }) {
    const named = vhosts.find(({ kind }) => kind === "name-based");
    if (!named) return;
    const usual = [
      main.port,
      ANY_PORT,
      ...(places.isPortMapped ? listens.slice(0, 1).map(({ port }) => port) : []),
    ];
    for (const { kind, addresses, at } of vhosts) {
      const other = kind !== "name-based" && addresses.find(({ port }) => !usual.includes(port));
      if (!other) continue;
      yield {
        at,
        message: `This vhost is chosen by its port, ${other.port}, beside name-based vhosts such as ${mention(named)}; names are matched on one port only, so each kind can take or miss the other's requests`,
        fix: "Run the port-based vhosts in a server of their own",
      };
    }
  },
};
