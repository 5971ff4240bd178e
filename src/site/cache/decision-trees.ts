import { type Bytes, copyOf } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import type { Config, Server, Settings } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { RequestContext } from "../request/context.ts";
import type { Input, Inputs, InputValue } from "../request/inputs.ts";

/** A branch keeps at most this many values, because an input such as the client's address has no end of them. */
const MAX_VALUES = 256;

/** A point at which the phases read an input, with what followed for each of its values. */
class InputNode<Leaf> {
  readonly input: Input;
  readonly next: Nodes<Leaf> = new Map();

  constructor(input: Input) {
    this.input = input;
  }
}

type Nodes<Leaf> = Map<InputValue, InputNode<Leaf> | Leaf>;

/** The trees of one site, by path. Requests with a `Range` or an `If-…` header have trees of their own. */
interface SiteTrees<Leaf> {
  plain: Nodes<Leaf> | undefined;
  conditional: Nodes<Leaf> | undefined;
}

/**
 * A map from requests to values. Under each path is a tree of the inputs that the phases read, so a request never finds
 * a value that depended on another request's header, address or name.
 */
export class DecisionTrees<Leaf extends object> {
  /** Each server's trees, by `Server.order`. Servers that differ in nothing but their names share them. */
  private readonly sites: readonly SiteTrees<Leaf>[];
  private filled = new Set<SiteTrees<Leaf>>();
  /** For each temporary leaf, the highest node that was made for it. */
  private temporary: (readonly [Nodes<Leaf>, InputValue])[] = [];

  constructor(config: Config) {
    const byRules = new Map<Rules, { model: Server; byRoot: Map<Bytes, SiteTrees<Leaf>> }>();
    const blank = (): SiteTrees<Leaf> => ({ plain: undefined, conditional: undefined });
    const treesOf = (server: Server): SiteTrees<Leaf> => {
      const { model, byRoot } = obtain(byRules, server.lookupDefaults, () => ({
        model: server,
        byRoot: new Map(),
      }));
      return mapsAlike(server, model) ? obtain(byRoot, server.settings.documentRoot, blank) : blank();
    };
    const main = treesOf(config.main);
    this.sites = [...config.vhosts.map(treesOf), main];
  }

  find(context: RequestContext): Leaf | undefined {
    let node = this.treesFor(context)?.get(context.request.path);
    while (node instanceof InputNode) node = node.next.get(node.input(context));
    return node;
  }

  /** Stores a leaf under the inputs that led to it. It returns false if a branch on the way is full. */
  add(
    { request, server }: RequestContext,
    { read, values }: Inputs,
    leaf: Leaf,
    life: "temporary" | "permanent",
  ): boolean {
    const site = this.sites[server.order] as SiteTrees<Leaf>;
    const kind = request.isConditional ? "conditional" : "plain";
    site[kind] ??= new Map();
    this.filled.add(site);
    let nodes: Nodes<Leaf> = site[kind];
    // The path is copied because it is a slice of all that the client sent, which a long-lived key would keep in
    // memory.
    let key: InputValue = life === "permanent" ? copyOf(request.path) : request.path;
    let depth = 0;
    // A node that disagrees with what was read is older than a change on disk, so it is replaced.
    for (let node = nodes.get(key); node instanceof InputNode && node.input === read[depth]; depth++) {
      if (node.next.size >= MAX_VALUES) return false;
      nodes = node.next;
      key = values[depth];
      node = nodes.get(key);
    }
    if (life === "temporary") this.temporary.push([nodes, key]);
    for (; depth < read.length; depth++) {
      const branch = new InputNode<Leaf>(read[depth] as Input);
      nodes.set(key, branch);
      nodes = branch.next;
      key = values[depth];
    }
    nodes.set(key, leaf);
    return true;
  }

  /** Removes the whole tree of the request's path. */
  remove(context: RequestContext): void {
    this.treesFor(context)?.delete(context.request.path);
  }

  removeTemporary(): void {
    for (const [nodes, key] of this.temporary) nodes.delete(key);
    this.temporary = [];
  }

  clear(): void {
    for (const site of this.filled) site.plain = site.conditional = undefined;
    this.filled = new Set();
  }

  private treesFor({ request, server }: RequestContext): Nodes<Leaf> | undefined {
    const site = this.sites[server.order] as SiteTrees<Leaf>;
    return request.isConditional ? site.conditional : site.plain;
  }
}

/**
 * The settings in which two servers may differ and still share outcomes. A new setting keeps servers apart until it is
 * named here. The root is part of the key, `serverAdmin` is an input, and the phases read none of the others.
 */
const MAY_DIFFER: ReadonlySet<string> = new Set<keyof Settings>([
  "documentRoot",
  "serverAdmin",
  "tls",
  "errorLog",
  "logLevel",
]);

/** Returns whether two servers treat every path alike. What a vhost inherits is shared, so identity is enough. */
function mapsAlike(one: Server, other: Server): boolean {
  return (
    one.lists === other.lists &&
    one.serverPath === other.serverPath &&
    agreesWith(one.settings, other.settings) &&
    agreesWith(other.settings, one.settings)
  );
}

function agreesWith(settings: Settings, other: Settings): boolean {
  let key: keyof Settings;
  for (key in settings) if (settings[key] !== other[key] && !MAY_DIFFER.has(key)) return false;
  return true;
}
