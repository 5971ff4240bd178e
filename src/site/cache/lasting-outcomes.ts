import { type Bytes, copyOf } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { MIB } from "../../base/files.ts";
import { folderOf, joinPath } from "../../base/paths.ts";
import type { Config, Server } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { withAllowance } from "../../lang/pattern/allowance.ts";
import type { Disk } from "../disk/disk.ts";
import { lookAt } from "../disk/entry.ts";
import { Refusal } from "../refusal.ts";
import type { Outcome, RequestContext } from "../request/context.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { DecisionTrees } from "./decision-trees.ts";

/** Bodies count, though most are in the cache of files' contents too. */
const ROOM = 80 * MIB;
/** Roughly what an outcome takes beside its body and its request's text. */
const OVERHEAD = 2500;
/** Once full, it is emptied for other files, but no more often than this. */
const MIN_LIFE_MS = 60_000;
/** With this many hits in a moment, a response is worth keeping as the bytes that are sent. */
const HOT = 3;

/** Where the walk to a folder led. */
interface Folder {
  readonly server: Server;
  readonly path: Bytes;
  readonly real: Bytes;
  readonly rules: Rules;
  confirmedIn: number;
}

/** It is flat, since among thousands of files each object on the way costs a read from main memory. */
interface Lasting {
  readonly outcome: Outcome;
  readonly folder: Folder;
  readonly real: Bytes;
  readonly ino: number;
  readonly dev: number;
  readonly ctimeMs: number;
  confirmedIn: number;
  hits: number;
}

/**
 * The outcomes that depend on nothing but their inputs, one version of a file, and its folder's rules. In each
 * moment those two are looked at again, and the phases need not run. Among many files, few repeat within a moment.
 */
export class LastingOutcomes {
  private readonly trees: DecisionTrees<Lasting>;
  private readonly disk: Disk;
  private readonly folders = new Map<string, Folder>();
  private hot: Outcome[] = [];
  private moment = 0;
  private room = ROOM;
  private emptiedAt = clock.now;
  private rulesEpoch: number;

  constructor(config: Config, disk: Disk) {
    this.trees = new DecisionTrees(config);
    this.disk = disk;
    this.rulesEpoch = disk.rulesEpoch;
  }

  find(context: RequestContext): Outcome | undefined {
    const found = this.trees.find(context);
    if (!found) return undefined;
    if (found.confirmedIn !== this.moment && !this.confirm(found)) return void this.trees.remove(context);
    if (++found.hits === HOT) {
      found.outcome.response.keepBytes(true);
      this.hot.push(found.outcome);
    }
    return found.outcome;
  }

  /** False if it is not of this kind, or there is no room. */
  keep(context: RequestContext, request: InternalRequest, outcome: Outcome): boolean {
    const { inputs, entry, folderRules, filename } = request;
    if (inputs.isFleeting || !entry || entry.link || !folderRules || !filename || outcome.served !== filename)
      return false;
    const { sourceSize, path } = context.request;
    const cost = OVERHEAD + (outcome.response.length ?? 0) + sourceSize + 4 * path.length;
    if (cost > this.room && clock.now > this.emptiedAt + MIN_LIFE_MS) this.empty();
    if (cost > this.room) return false;
    const { ino, dev, ctimeMs } = entry.stats;
    const folder = this.folderFor(request.server, folderOf(filename), folderOf(entry.real), folderRules);
    const lasting = {
      outcome,
      folder,
      real: copyOf(entry.real),
      ino,
      dev,
      ctimeMs,
      confirmedIn: this.moment,
      hits: 0,
    };
    if (!this.trees.add(context, inputs, lasting, copyOf(path))) return false;
    this.room -= cost;
    outcome.response.keepBytes(false);
    return true;
  }

  endMoment(): void {
    for (const { response } of this.hot) response.keepBytes(false);
    this.hot = [];
    this.moment++;
    if (this.rulesEpoch !== this.disk.rulesEpoch) this.empty();
  }

  /** The files of a folder share it, so that it is walked to once in a moment. */
  private folderFor(server: Server, path: Bytes, real: Bytes, rules: Rules): Folder {
    const key = `${server.order} ${path}`;
    const known = this.folders.get(key);
    if (known?.real === real && known.rules === rules) return known;
    const folder = { server, path, real, rules, confirmedIn: this.moment };
    this.folders.set(key, folder);
    return folder;
  }

  private confirm(lasting: Lasting): boolean {
    try {
      if (lasting.folder.confirmedIn !== this.moment && !this.confirmFolder(lasting.folder)) return false;
      const now = lookAt(lasting.real);
      if (now?.ctimeMs !== lasting.ctimeMs || now.ino !== lasting.ino || now.dev !== lasting.dev)
        return false;
    } catch {
      // The phases will meet the same error, and know what to do with it.
      return false;
    }
    lasting.confirmedIn = this.moment;
    lasting.hits = 0;
    return true;
  }

  private confirmFolder(folder: Folder): boolean {
    const { found, rules, filename } = withAllowance(
      0,
      ({ server, path }) => this.disk.walk(server, path),
      folder,
    );
    if (!found || found instanceof Refusal || filename !== folder.path) return false;
    if (rules !== folder.rules || joinPath(found.real, "/") !== folder.real) return false;
    folder.confirmedIn = this.moment;
    return true;
  }

  private empty(): void {
    this.trees.clear();
    this.folders.clear();
    this.room = ROOM;
    this.emptiedAt = clock.now;
    this.rulesEpoch = this.disk.rulesEpoch;
  }
}
