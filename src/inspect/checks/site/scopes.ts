// Collects the rules in force wherever they may differ: in each server, each section and each folder with a
// `.htaccess`.

import type { Bytes } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import { folderOf, joinPath } from "../../../base/paths.ts";
import type { Position } from "../../../base/position.ts";
import { remembered } from "../../../base/remembered.ts";
import { allServers, type Config, type Server } from "../../../config/model/config.ts";
import { dialectOf } from "../../../config/model/dialect.ts";
import { providersOf } from "../../../config/model/rules/access.ts";
import { interpreterNamed } from "../../../config/model/rules/handlers.ts";
import type { Layer, Rules, Section } from "../../../config/model/rules/rules.ts";
import { isStatusHandler } from "../../../config/model/rules/status.ts";
import { type Problem, positionKey } from "../../../config/problem.ts";
import { PatternTimeout } from "../../../lang/pattern/pattern.ts";
import { Disk } from "../../../site/disk/disk.ts";
import { Refusal } from "../../../site/refusal.ts";
import { directoryCandidates, matchesDirectory, matchesLocation } from "../../../site/sections/matching.ts";
import { applyLayer, applySections } from "../../../site/sections/merge.ts";
import { keepInTime, OutOfTime } from "../../probes/allowance.ts";
import { entriesOf } from "./roots.ts";

/**
 * These limit how many folders are searched for `.htaccess` files, from the top down: in all, and in each document
 * root.
 */
const MAX_FOLDERS = 20_000;
const MAX_FOLDERS_EACH = 2000;
const MIN_FOLDERS_EACH = 2;
/** Past this many pairs of a vhost and a line that it inherits, such lines are judged in the main server alone. */
const MAX_PAIRS = 20_000;

export interface RuleScope {
  readonly server: Server;
  readonly rules: Rules;
  /** The folder is set if the rules are those of a whole folder. */
  readonly folder?: Bytes;
}

/** Returns the lines of a list to check for a server. In a very large configuration, inherited lines are left out. */
export function linesToCheck<T>(
  config: Config,
  server: Server,
  list: (server: Server) => readonly T[],
): readonly T[] {
  const inherited = list(config.main);
  if (server === config.main || inherited.length * config.vhosts.length <= MAX_PAIRS) return list(server);
  if (list(server) === inherited) return [];
  const isInherited = setOf(inherited);
  return list(server).filter((line) => !isInherited.has(line));
}

const setOf = remembered((items: readonly unknown[]) => new Set(items));

export class Scopes {
  readonly all: RuleScope[] = [];
  /** This lists each `.htaccess` that cannot be used, with what it does to requests. */
  readonly refusals: { readonly refusal: Refusal; readonly scope: RuleScope }[] = [];
  /** These are the warnings and notes from the `.htaccess` files. */
  readonly remarks: Problem[] = [];
  /** This is false if time ran out before every scope was found. */
  readonly isWhole: boolean = true;
  private readonly config: Config;
  private readonly disk: Disk;
  private readonly accessFolders = new Map<string, Bytes[]>();
  private readonly foldersEach: number;

  constructor(config: Config) {
    this.config = config;
    this.disk = new Disk(config, (_, problem) => this.remarks.push(problem));
    const servers = allServers(config);
    const share = MAX_FOLDERS / new Set(servers.map(rootOf)).size;
    this.foldersEach = Math.max(MIN_FOLDERS_EACH, Math.min(share, MAX_FOLDERS_EACH));
    for (const server of servers) {
      try {
        this.addServer(server);
      } catch (error) {
        if (error instanceof PatternTimeout) continue;
        if (!(error instanceof OutOfTime)) throw error;
        this.isWhole = false;
        return;
      }
    }
  }

  /** Returns the lines that are useful in none of the scopes that they apply to, each with the first such scope. */
  neverUseful<Line extends { readonly at: Position }>(
    linesOf: (rules: Rules) => readonly Line[],
    isUseful: (scope: RuleScope, line: Line) => boolean,
  ): [Line, RuleScope][] {
    if (!this.isWhole) throw new OutOfTime();
    const verdicts = new Map<string, [Line, RuleScope] | "useful">();
    for (const scope of this.all) {
      keepInTime();
      for (const line of linesOf(scope.rules)) {
        const key = keyOf(line.at);
        if (verdicts.get(key) === "useful") continue;
        if (isUseful(scope, line)) verdicts.set(key, "useful");
        else if (!verdicts.has(key)) verdicts.set(key, [line, scope]);
      }
    }
    return [...verdicts.values()].filter((verdict) => verdict !== "useful");
  }

  private addServer(server: Server): void {
    const { config } = this;
    const root = rootOf(server);
    this.all.push({ server, rules: server.lookupDefaults });
    for (const folder of this.foldersWithAccessFiles(root, server)) this.addFolder(server, folder);
    const [first = [], second = []] = server.lists.directories;
    const inherited = server !== config.main && first === config.main.lists.directories[0];
    const isChecked = !inherited || first.length * config.vhosts.length <= MAX_PAIRS;
    for (const section of (isChecked ? [...first, ...second] : second).filter(matters)) {
      if (typeof section.pattern === "string") this.addFolder(server, section.pattern);
      else this.add({ server, rules: applySections(this.inFolder(server, root).rules, [section]) });
    }
    for (const section of linesToCheck(config, server, ({ lists }) => lists.locations).filter(matters)) {
      const path = typeof section.pattern === "string" ? section.pattern : "/";
      const { rules } = this.inFolder(server, joinPath(joinPath(root, path), "/"));
      const others = this.locationsAt(server, path);
      this.add({
        server,
        rules: applySections(rules, others.includes(section) ? others : [...others, section]),
      });
    }
  }

  private addFolder(server: Server, folder: Bytes): void {
    const root = rootOf(server);
    const { rules, refusal } = this.inFolder(server, folder);
    const scope = { server, rules, folder };
    const locations = folder.startsWith(root) ? this.locationsAt(server, folder.slice(root.length - 1)) : [];
    if (refusal) this.refusals.push({ refusal, scope });
    else this.add({ ...scope, rules: applySections(rules, locations) });
  }

  private add(scope: RuleScope): void {
    const { server, rules } = scope;
    keepInTime();
    this.all.push(scope);
    for (const { layer } of [...rules.files, ...rules.ifs.flat()].filter(matters))
      this.addLayer(server, rules, layer);
  }

  private addLayer(server: Server, base: Rules, layer: Layer): void {
    keepInTime();
    const rules = applyLayer(base, layer);
    this.all.push({ server, rules });
    for (const branch of (layer.ifs ?? []).flat().filter(matters)) this.addLayer(server, rules, branch.layer);
  }

  private locationsAt(server: Server, path: Bytes): Section[] {
    const dialect = dialectOf(this.config);
    return server.lists.locations.filter(({ pattern }) => matchesLocation(pattern, path, dialect));
  }

  /**
   * Returns the rules in force in a folder. If it does not exist, or is a wildcard, only the sections count from
   * there on.
   */
  private inFolder(server: Server, folder: Bytes): { rules: Rules; refusal?: Refusal } {
    const { filename, found, ...walked } = this.disk.walk(server, folder);
    let { rules } = walked;
    if (found instanceof Refusal && filename === folder) return { rules, refusal: found };
    const dialect = dialectOf(this.config);
    for (let end = filename.length; filename !== folder && end > 0; end = folder.indexOf("/", end + 1)) {
      const path = folder.slice(0, end + 1);
      const fits = ({ pattern }: Section): boolean =>
        typeof pattern === "string" && (pattern === path || matchesDirectory(pattern, path, dialect));
      rules = applySections(rules, directoryCandidates(server.lists.directories, path).filter(fits));
    }
    return { rules: applySections(rules, walked.last) };
  }

  /** Returns the root itself, and the folders below it that hold a `.htaccess`. Symbolic links are not followed. */
  private foldersWithAccessFiles(root: Bytes, { settings: { accessFileNames } }: Server): Bytes[] {
    return obtain(this.accessFolders, [root, ...accessFileNames].join("\0"), () => {
      const found = [root];
      const folders = [root];
      for (const folder of folders) {
        for (const entry of entriesOf(folder)) {
          if (accessFileNames.includes(entry.name) && folder !== root) found.push(folder);
          if (entry.isDirectory() && entry.name !== ".git" && folders.length < this.foldersEach)
            folders.push(`${folder}${entry.name}/`);
        }
      }
      return found;
    });
  }
}

/** Returns whether a section says anything that the checks look at. */
function matters({ layer }: { readonly layer: Layer }): boolean {
  const { authType, requirement, rewriting, redirects, overrides, overrideList, files } = layer;
  const asksForUser = requirement && providersOf(requirement).some((line) => "names" in line);
  return Boolean(
    authType ||
      asksForUser ||
      isStatusHandler(layer.handler) ||
      layer.actions ||
      layer.methodScripts ||
      [...(layer.handlers?.values() ?? [])].some((handler) => interpreterNamed(handler?.name ?? "")) ||
      rewriting ||
      redirects ||
      overrides ||
      overrideList?.length ||
      files?.some(matters) ||
      layer.ifs?.flat().some(matters),
  );
}

/** Returns the document root with a trailing slash or, for a `VirtualDocumentRoot`, the folder that holds all the sites. */
function rootOf({ settings: { documentRoot, virtualRoot } }: Server): Bytes {
  return virtualRoot ? folderOf(virtualRoot.text.replace(/%.*/s, "")) : joinPath(documentRoot, "/");
}

export const keyOf = remembered(positionKey);

export const scopesOf = remembered((config: Config) => new Scopes(config));
