import { LRUCache } from "lru-cache";
import { canonicalAddress } from "../address.ts";
import { obtain } from "../collections.ts";
import { type Eventually, when } from "../eventually.ts";
import { atMost } from "../lru.ts";
import { literalAddresses } from "./literal.ts";
import type { Resolver } from "./resolver.ts";

const MAX_CONCURRENT = 2;
const MAX_WAITING = 128;
const TIME_LIMIT_MS = 2000;

/** A lookup's result. It is undefined if the lookup failed, ran out of time or was dropped under load. */
type Records = readonly string[] | undefined;

export interface ClientName {
  /** The client's host name, confirmed by a forward lookup. */
  readonly name: string | undefined;
  /** This is false if a lookup got no reply, so that the client may have a name after all. */
  readonly certain: boolean;
}

/** Makes and caches the lookups that clients cause, with bounds on their number, time and memory. */
export class Lookups {
  private readonly resolver: Resolver;
  private readonly cache = new LRUCache<string, readonly string[]>({ ...atMost(2000), ttl: 30_000 });
  private readonly pending = new Map<string, Promise<Records>>();
  private readonly waiting = new Set<() => void>();
  private running = 0;

  constructor(resolver: Resolver) {
    this.resolver = resolver;
  }

  addresses(name: string): Eventually<Records> {
    if (name.length > 254) return [];
    return literalAddresses(name) ?? this.ask(`name ${name}`, () => this.resolver.addresses(name));
  }

  clientName(reported: string): Eventually<ClientName> {
    const address = canonicalAddress(reported);
    if (!address) return { name: undefined, certain: false };
    return when(
      this.ask(`address ${address}`, () => this.resolver.names(address)),
      (names): Eventually<ClientName> => {
        const name = names?.[0]?.toLowerCase();
        if (!name) return { name, certain: names !== undefined };
        return when(this.addresses(name), (addresses) => ({
          name: addresses?.includes(address) ? name : undefined,
          certain: addresses !== undefined,
        }));
      },
    );
  }

  private ask(key: string, lookUp: () => Promise<string[]>): Eventually<Records> {
    const known = this.cache.get(key) ?? this.pending.get(key);
    if (known || this.waiting.size >= MAX_WAITING) return known;
    return obtain(this.pending, key, () => this.queue(key, lookUp).finally(() => this.pending.delete(key)));
  }

  private queue(key: string, lookUp: () => Promise<string[]>): Promise<Records> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.waiting.delete(run);
        resolve(undefined);
      }, TIME_LIMIT_MS);
      // A lookup cannot be cancelled, so it keeps its place until it ends, even if nobody waits.
      const run = async (): Promise<void> => {
        this.waiting.delete(run);
        this.running++;
        const records = await lookUp().catch(() => undefined);
        this.running--;
        if (records) this.cache.set(key, records);
        clearTimeout(timer);
        resolve(records);
        const [next] = this.waiting;
        next?.();
      };
      if (this.running < MAX_CONCURRENT) void run();
      else this.waiting.add(run);
    });
  }
}
