import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { obtain } from "../base/collections.ts";
import type { Config, Server } from "../config/model.ts";
import { AccessFiles, type Warn } from "./access-files.ts";
import { Forbidden } from "./forbidden.ts";
import { resolveResource, type Surroundings } from "./resolve.ts";
import type { Resource } from "./resource.ts";
import { Tree } from "./walk.ts";

/** A change on disk has to show within 100 ms. */
export const MOMENT_MS = 90;

/**
 * Finds resources, and remembers them for a moment. Then it forgets everything at once, so no
 * entry needs an age, and no kind of change on disk needs to be thought of.
 */
export class Resources implements Surroundings {
  readonly forbidden: Forbidden;
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  private readonly main: Server;
  private readonly accessFiles: AccessFiles;
  private known = new Map<Server, Map<Bytes, Resource>>();
  private trees = new Map<Server, Tree>();
  private momentEnds = 0;
  private second = 0;

  constructor(config: Config, warn: Warn) {
    this.forbidden = new Forbidden(config);
    this.mimeTypes = config.mimeTypes;
    this.main = config.main;
    this.accessFiles = new AccessFiles(config.serverRoot, warn);
  }

  find(server: Server, encodedPath: Bytes): Resource {
    // A new second ends the moment too, so that `Expires` always agrees with `Date`.
    if (clock.now >= this.momentEnds || clock.second !== this.second) this.forget();
    const paths = obtain(this.known, server, newPaths);
    const known = paths.get(encodedPath);
    // Where links are restricted, a file is opened only straight after its walk.
    if (known && !(known.kind === "file" && known.isGuarded && !known.content)) return known;
    const resource = resolveResource(server, encodedPath, this);
    paths.set(encodedPath, resource);
    return resource;
  }

  /** Vhosts with no per-directory rules of their own see the disk as the main server does. */
  treeOf(server: Server): Tree {
    const { main } = this;
    const isAlike =
      server.lookupDefaults === main.lookupDefaults &&
      server.lists.directories === main.lists.directories &&
      server.settings.accessFileNames === main.settings.accessFileNames;
    const owner = isAlike ? main : server;
    return obtain(this.trees, owner, () => new Tree(owner, this.accessFiles));
  }

  private forget(): void {
    this.known = new Map();
    this.trees = new Map();
    this.momentEnds = clock.now + MOMENT_MS;
    this.second = clock.second;
  }
}

function newPaths(): Map<Bytes, Resource> {
  return new Map();
}
