import { type Bytes, copyOf } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { MIB } from "../../base/files.ts";
import { folderOf, joinPath } from "../../base/paths.ts";
import { keepHeapTight } from "../../base/v8-flags.ts";
import type { Config, Server } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { withAllowance } from "../../lang/pattern/allowance.ts";
import type { Disk } from "../disk/disk.ts";
import { lookAt } from "../disk/entry.ts";
import { Refusal } from "../refusal.ts";
import type { Outcome, RequestContext } from "../request/context.ts";
import type { Inputs } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { DecisionTrees } from "./decision-trees.ts";
import { PreparedScript } from "./prepared-script.ts";

/** The length of a cache window. A change on disk has to show within 100 ms. */
const WINDOW_MS = 90;

/** A window holds this many volatile outcomes, and one more for each hit in the last window. A crawl then costs no memory. */
const MIN_VOLATILE = 16;
const MAX_VOLATILE = 8192;

/**
 * The outcomes that outlive a cache window may take this many bytes. Their bodies count, though most are in the
 * cache of contents too.
 */
const MAX_BYTES = 80 * MIB;
/** From this size on, the cache is most of the heap, and V8's room for growth would be several times as much. */
const LARGE_BYTES = 16 * MIB;
/** Roughly the bytes that an outcome takes beside its body and its request's text. */
const OVERHEAD = 2500;
/** A full cache is emptied to make room for other files, but no more often than this. */
const MIN_LIFE_MS = 60_000;
/**
 * A response with this many hits in one window is also kept as the bytes that are sent. With fewer, random requests
 * for many files would keep so many buffers that V8 would collect the whole heap several times a second.
 */
const HOT = 16;

/** The result of the walk to a folder. The files in the folder share it, so that it is checked once in each window. */
interface CachedFolder {
  readonly server: Server;
  readonly path: Bytes;
  readonly real: Bytes;
  readonly rules: Rules;
  /** The last window in which the walk gave this result. */
  window: number;
}

/** An outcome and the version of its file. It is flat because, among many files, each further object is a cache miss. */
interface CachedOutcome {
  readonly outcome: Outcome;
  /** The file's folder. A volatile outcome has none, and cannot be checked again. */
  readonly folder: CachedFolder | undefined;
  readonly real: Bytes;
  readonly ino: number;
  readonly dev: number;
  readonly ctimeMs: number;
  /** The last window in which the outcome was known to be right. */
  window: number;
  hits: number;
}

const NO_FILE = { real: "", stats: { ino: 0, dev: 0, ctimeMs: 0 } };

function isCacheable({ request: { method, bodyLength }, trace }: RequestContext): boolean {
  return (method === "GET" || method === "HEAD") && bodyLength === 0 && trace === undefined;
}

/**
 * Keeps the outcomes of `GET` and `HEAD`. Time is cut into windows, and an outcome is trusted until its window ends.
 * If the phases read nothing from the disk but one file, it is then revalidated: the file and its folder's rules are
 * looked at again. Any other outcome is volatile, and ends with its window. So does a `PreparedScript`.
 */
export class OutcomeCache {
  private readonly trees: DecisionTrees<CachedOutcome | PreparedScript>;
  private readonly disk: Disk;
  private readonly folders = new Map<string, CachedFolder>();
  /** The number of the current window. */
  window = 0;
  private windowEnds = 0;
  private second = 0;
  private hot: Outcome[] = [];
  private volatileHits = 0;
  private volatileLeft = MIN_VOLATILE;
  private bytesLeft = MAX_BYTES;
  private emptiedAt = clock.now;
  private rulesEpoch: number;

  constructor(config: Config, disk: Disk) {
    this.trees = new DecisionTrees(config);
    this.disk = disk;
    this.rulesEpoch = disk.rulesEpoch;
  }

  /** Begins a new window if one is due. A new second begins one too, so that `Expires` always agrees with `Date`. */
  advance(): void {
    if (clock.now < this.windowEnds && clock.second === this.second) return;
    this.window++;
    this.windowEnds = clock.now + WINDOW_MS;
    this.second = clock.second;
    this.disk.forget();
    this.trees.removeTemporary();
    this.volatileLeft = Math.min(MIN_VOLATILE + this.volatileHits, MAX_VOLATILE);
    this.volatileHits = 0;
    for (const { response } of this.hot) response.keepBytes(false);
    this.hot = [];
    if (this.rulesEpoch !== this.disk.rulesEpoch) this.empty();
  }

  find(context: RequestContext): Outcome | undefined {
    this.advance();
    const found = isCacheable(context) ? this.trees.find(context) : undefined;
    if (!found || found instanceof PreparedScript) return undefined;
    if (found.window !== this.window && !this.revalidate(found)) return void this.trees.remove(context);
    if (!found.folder) this.volatileHits++;
    else if (++found.hits === HOT) {
      found.outcome.response.keepBytes(true);
      this.hot.push(found.outcome);
    }
    return found.outcome;
  }

  /** Returns what the phases decided for an equal request to a script, earlier in this window. */
  findScript(context: RequestContext): PreparedScript | undefined {
    const found = isCacheable(context) ? this.trees.find(context) : undefined;
    if (!(found instanceof PreparedScript && found.isCurrent)) return undefined;
    this.volatileHits++;
    return found;
  }

  /** Stores a request that has passed the phases, if it runs a script. */
  keepScript(context: RequestContext, request: InternalRequest): void {
    const { inputs } = request;
    if (
      PreparedScript.fits(request) &&
      inputs.isCacheable &&
      isCacheable(context) &&
      --this.volatileLeft >= 0
    )
      this.trees.add(context, inputs, new PreparedScript(request), "temporary");
  }

  /** Stores an outcome for as long as what the phases read allows. */
  keep(context: RequestContext, inputs: Inputs, outcome: Outcome): void {
    if (!inputs.isCacheable || !isCacheable(context) || !(outcome.response.body instanceof Uint8Array))
      return;
    if (this.keepWithFile(context, inputs, outcome) || --this.volatileLeft < 0) return;
    this.trees.add(context, inputs, this.entryFor(outcome, undefined, NO_FILE), "temporary");
  }

  /** Stores an outcome that can be revalidated. It returns false for any other, and when there is no room. */
  private keepWithFile(context: RequestContext, inputs: Inputs, outcome: Outcome): boolean {
    const { onlyWalk } = inputs;
    if (!onlyWalk || outcome.served !== onlyWalk.filename) return false;
    const { found: file, filename, rules } = onlyWalk;
    if (!file || file instanceof Refusal || file.link) return false;
    const { sourceSize, path } = context.request;
    const cost = OVERHEAD + (outcome.response.length ?? 0) + sourceSize + 4 * path.length;
    if (cost > this.bytesLeft && clock.now > this.emptiedAt + MIN_LIFE_MS) this.empty();
    if (cost > this.bytesLeft) return false;
    const folder = this.folderFor(context.server, folderOf(filename), folderOf(file.real), rules);
    if (!this.trees.add(context, inputs, this.entryFor(outcome, folder, file), "permanent")) return false;
    this.bytesLeft -= cost;
    if (this.bytesLeft < MAX_BYTES - LARGE_BYTES) keepHeapTight();
    outcome.response.keepBytes(false);
    return true;
  }

  private entryFor(outcome: Outcome, folder: CachedFolder | undefined, file: typeof NO_FILE): CachedOutcome {
    const { ino, dev, ctimeMs } = file.stats;
    return { outcome, folder, real: copyOf(file.real), ino, dev, ctimeMs, window: this.window, hits: 0 };
  }

  private folderFor(server: Server, path: Bytes, real: Bytes, rules: Rules): CachedFolder {
    const key = `${server.order} ${path}`;
    const known = this.folders.get(key);
    if (known?.real === real && known.rules === rules) return known;
    const folder = { server, path, real, rules, window: this.window };
    this.folders.set(key, folder);
    return folder;
  }

  private revalidate(cached: CachedOutcome): boolean {
    const { folder } = cached;
    try {
      if (!folder || (folder.window !== this.window && !this.revalidateFolder(folder))) return false;
      const now = lookAt(cached.real);
      if (now?.ctimeMs !== cached.ctimeMs || now.ino !== cached.ino || now.dev !== cached.dev) return false;
    } catch {
      // This counts as a miss. The phases will meet the same error, and turn it into a response.
      return false;
    }
    cached.window = this.window;
    cached.hits = 0;
    return true;
  }

  private revalidateFolder(folder: CachedFolder): boolean {
    const { found, rules, filename } = withAllowance(
      0,
      ({ server, path }) => this.disk.walk(server, path),
      folder,
    );
    if (!found || found instanceof Refusal || filename !== folder.path) return false;
    if (rules !== folder.rules || joinPath(found.real, "/") !== folder.real) return false;
    folder.window = this.window;
    return true;
  }

  private empty(): void {
    this.trees.clear();
    this.folders.clear();
    this.bytesLeft = MAX_BYTES;
    this.emptiedAt = clock.now;
    this.rulesEpoch = this.disk.rulesEpoch;
  }
}
