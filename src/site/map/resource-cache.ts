import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { obtain } from "../../base/collections.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { Forbidden } from "../guard/never-served.ts";
import { AccessFiles, type Warn } from "../rules/htaccess.ts";
import { Tree } from "../rules/walk.ts";
import { resolveResource, type Surroundings } from "./resolve.ts";
import type { Resource } from "./resource.ts";

/** A change on disk has to show within 100 ms. */
const MOMENT_MS = 90;

/** What is known of one site's paths. */
interface Memory {
  paths: Map<Bytes, Resource> | undefined;
}

/**
 * Finds resources, and remembers them for a moment. Then it forgets everything at once, so no
 * entry needs an age, and no kind of change on disk needs to be thought of.
 */
export class Resources implements Surroundings {
  readonly forbidden: Forbidden;
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  private readonly main: Server;
  private readonly accessFiles: AccessFiles;
  /** By `Server.order`. Vhosts that differ in nothing but their names share one. */
  private readonly memories: readonly Memory[];
  private filled: Memory[] = [];
  private trees = new Map<Server, Tree>();
  private momentEnds = 0;
  private second = 0;

  constructor(config: Config, warn: Warn) {
    this.forbidden = new Forbidden(config);
    this.mimeTypes = config.mimeTypes;
    this.main = config.main;
    this.accessFiles = new AccessFiles(config, warn);
    const byRoot = new Map<Bytes, Memory>();
    const blank = (): Memory => ({ paths: undefined });
    this.memories = [...config.vhosts, config.main].map((server) =>
      mapsAlike(server, config.main) ? obtain(byRoot, server.settings.documentRoot, blank) : blank(),
    );
  }

  find(server: Server, encodedPath: Bytes): Resource {
    // A new second ends the moment too, so that `Expires` always agrees with `Date`.
    if (clock.now >= this.momentEnds || clock.second !== this.second) this.forget();
    const memory = this.memories[server.order] as Memory;
    const known = memory.paths?.get(encodedPath);
    // Where links are restricted, a file is opened only straight after its walk.
    if (known && !(known.kind === "file" && known.isGuarded && !known.content)) return known;

    const resource = resolveResource(server, encodedPath, this);
    if (!memory.paths) this.filled.push(memory);
    memory.paths = (memory.paths ?? new Map()).set(encodedPath, resource);
    return resource;
  }

  treeOf(server: Server): Tree {
    const owner = walksAlike(server, this.main) ? this.main : server;
    return obtain(this.trees, owner, () => new Tree(owner, this.accessFiles));
  }

  private forget(): void {
    for (const memory of this.filled) memory.paths = undefined;
    this.filled = [];
    this.trees = new Map();
    this.momentEnds = clock.now + MOMENT_MS;
    this.second = clock.second;
  }
}

/** Whether two servers find the same rules in every folder. What a vhost inherits is shared, not copied. */
function walksAlike(one: Server, other: Server): boolean {
  return (
    one.lookupDefaults === other.lookupDefaults &&
    one.lists.directories === other.lists.directories &&
    one.settings.accessFileNames === other.settings.accessFileNames
  );
}

/** Whether, given the same document root, they would also find the same resource for every path. */
function mapsAlike(one: Server, other: Server): boolean {
  return (
    walksAlike(one, other) &&
    one.lists === other.lists &&
    one.serverPath === other.serverPath &&
    one.settings.userDirs === other.settings.userDirs
  );
}
