import type { Bytes } from "../base/bytes.ts";
import { obtain } from "../base/collections.ts";
import type { Config, Server, Settings } from "../config/model/config.ts";
import type { Rules } from "../config/model/rules/rules.ts";
import type { Outcome, RequestContext } from "./request/context.ts";
import type { Input, Inputs, InputValue } from "./request/inputs.ts";

/** Past this many values of one input, as with addresses, the rest go through the phases each time. */
const MOST_BRANCHES = 256;
/** A moment keeps this many outcomes, and one more for each hit in the last. A crawl then costs no memory. */
const LEAST_ROOM = 16;
const MOST_ROOM = 8192;

/** The phases read this input next, and went on by its value. */
class Branch {
  readonly input: Input;
  readonly next = new Map<InputValue, Node>();

  constructor(input: Input) {
    this.input = input;
  }
}

type Node = Branch | Outcome;

/** What is known of one site's paths. Requests with a `Range` or an `If-…` header are kept apart. */
interface Memory {
  plain: Map<Bytes, Node> | undefined;
  conditional: Map<Bytes, Node> | undefined;
}

/**
 * The outcomes of `GET` and `HEAD`, for a moment. Under each path is a decision tree of the inputs that the
 * phases read, so no request is given what depended on another's header, address or name.
 */
export class OutcomeCache {
  /** By `Server.order`. Servers that differ in nothing but their names share one. */
  private readonly memories: readonly Memory[];
  private filled = new Set<Memory>();
  private room = LEAST_ROOM;
  private hits = 0;

  constructor(config: Config) {
    const byRules = new Map<Rules, { model: Server; byRoot: Map<Bytes, Memory> }>();
    const blank = (): Memory => ({ plain: undefined, conditional: undefined });
    const memoryOf = (server: Server): Memory => {
      const { model, byRoot } = obtain(byRules, server.lookupDefaults, () => ({
        model: server,
        byRoot: new Map(),
      }));
      return mapsAlike(server, model) ? obtain(byRoot, server.settings.documentRoot, blank) : blank();
    };
    const main = memoryOf(config.main);
    this.memories = [...config.vhosts.map(memoryOf), main];
  }

  find(context: RequestContext): Outcome | undefined {
    const { request, server } = context;
    if (!isCacheable(context)) return undefined;
    const memory = this.memories[server.order] as Memory;
    let node = (request.isConditional ? memory.conditional : memory.plain)?.get(request.path);
    while (node instanceof Branch) node = node.next.get(node.input(context));
    if (node) this.hits++;
    return node;
  }

  keep(context: RequestContext, { read, values, isComplete }: Inputs, outcome: Outcome): void {
    const { request, server } = context;
    const { body } = outcome.response;
    if (!isComplete || !isCacheable(context) || !(body instanceof Uint8Array) || --this.room < 0) return;
    const memory = this.memories[server.order] as Memory;
    const kind = request.isConditional ? "conditional" : "plain";
    memory[kind] ??= new Map();
    this.filled.add(memory);
    let nodes: Map<InputValue, Node> = memory[kind];
    let key: InputValue = request.path;
    for (const [place, input] of read.entries()) {
      const node: Node = obtain(nodes, key, () => new Branch(input));
      // The phases took another way than before only if the disk changed in between.
      if (!(node instanceof Branch) || node.input !== input || node.next.size >= MOST_BRANCHES) return;
      nodes = node.next;
      key = values[place];
    }
    nodes.set(key, outcome);
  }

  forget(): void {
    for (const memory of this.filled) memory.plain = memory.conditional = undefined;
    this.filled = new Set();
    this.room = Math.min(LEAST_ROOM + this.hits, MOST_ROOM);
    this.hits = 0;
  }
}

function isCacheable({ request: { method, bodyLength }, trace }: RequestContext): boolean {
  return (method === "GET" || method === "HEAD") && bodyLength === 0 && trace === undefined;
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
