import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import type { Config, Server, Settings } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { RequestContext } from "../request/context.ts";
import type { Input, Inputs, InputValue } from "../request/inputs.ts";

/** Past this many values of one input, as with addresses, the rest are not kept. */
const MAX_BRANCHES = 256;

/** The phases read this input next, and went on by its value. */
class Branch<Leaf> {
  readonly input: Input;
  readonly next = new Map<InputValue, Node<Leaf>>();

  constructor(input: Input) {
    this.input = input;
  }
}

type Node<Leaf> = Branch<Leaf> | Leaf;

/** What is known of one site's paths. Requests with a `Range` or an `If-…` header are kept apart. */
interface Memory<Leaf> {
  plain: Map<Bytes, Node<Leaf>> | undefined;
  conditional: Map<Bytes, Node<Leaf>> | undefined;
}

/**
 * Under each path is a tree of the inputs that the phases read, so no request finds what depended on another's
 * header, address or name.
 */
export class DecisionTrees<Leaf extends object> {
  /** By `Server.order`. Servers that differ in nothing but their names share one. */
  private readonly memories: readonly Memory<Leaf>[];
  private filled = new Set<Memory<Leaf>>();

  constructor(config: Config) {
    const byRules = new Map<Rules, { model: Server; byRoot: Map<Bytes, Memory<Leaf>> }>();
    const blank = (): Memory<Leaf> => ({ plain: undefined, conditional: undefined });
    const memoryOf = (server: Server): Memory<Leaf> => {
      const { model, byRoot } = obtain(byRules, server.lookupDefaults, () => ({
        model: server,
        byRoot: new Map(),
      }));
      return mapsAlike(server, model) ? obtain(byRoot, server.settings.documentRoot, blank) : blank();
    };
    const main = memoryOf(config.main);
    this.memories = [...config.vhosts.map(memoryOf), main];
  }

  find(context: RequestContext): Leaf | undefined {
    let node = this.treesFor(context)?.get(context.request.path);
    while (node instanceof Branch) node = node.next.get(node.input(context));
    return node;
  }

  /** False if the tree has no place for it. */
  add(
    { request, server }: RequestContext,
    { read, values }: Inputs,
    leaf: Leaf,
    path = request.path,
  ): boolean {
    const memory = this.memories[server.order] as Memory<Leaf>;
    const kind = request.isConditional ? "conditional" : "plain";
    memory[kind] ??= new Map();
    this.filled.add(memory);
    let nodes: Map<InputValue, Node<Leaf>> = memory[kind];
    let key: InputValue = path;
    for (const [place, input] of read.entries()) {
      const node: Node<Leaf> = obtain(nodes, key, () => new Branch<Leaf>(input));
      // The phases took another way than before only if the disk changed in between.
      if (!(node instanceof Branch) || node.input !== input || node.next.size >= MAX_BRANCHES) return false;
      nodes = node.next;
      key = values[place];
    }
    nodes.set(key, leaf);
    return true;
  }

  /** The whole tree that the request would look in. */
  remove(context: RequestContext): void {
    this.treesFor(context)?.delete(context.request.path);
  }

  clear(): void {
    for (const memory of this.filled) memory.plain = memory.conditional = undefined;
    this.filled = new Set();
  }

  private treesFor({ request, server }: RequestContext): Map<Bytes, Node<Leaf>> | undefined {
    const memory = this.memories[server.order] as Memory<Leaf>;
    return request.isConditional ? memory.conditional : memory.plain;
  }
}

/**
 * The settings in which two servers may differ and still share outcomes, so a new one keeps them apart unless it
 * is named here. The root is part of the key, `serverAdmin` is noted when read, and the phases read none of the rest.
 */
const MAY_DIFFER: ReadonlySet<string> = new Set<keyof Settings>([
  "documentRoot",
  "serverAdmin",
  "tls",
  "errorLog",
  "logLevel",
]);

/** What a vhost inherits is shared, not copied, so the same settings are the same objects. */
function mapsAlike(one: Server, other: Server): boolean {
  return (
    one.lists === other.lists &&
    one.serverPath === other.serverPath &&
    isWithin(one.settings, other.settings) &&
    isWithin(other.settings, one.settings)
  );
}

function isWithin(settings: Settings, other: Settings): boolean {
  let key: keyof Settings;
  for (key in settings) if (settings[key] !== other[key] && !MAY_DIFFER.has(key)) return false;
  return true;
}
