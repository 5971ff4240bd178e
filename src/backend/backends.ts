import { clock } from "../base/clock.ts";
import { obtain } from "../base/collections.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import type { Downstream } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import {
  type Backend,
  type BackendRequest,
  type Balancer,
  type BalancerMember,
  formatAddress,
} from "./backend.ts";
import { Balancing } from "./balancer.ts";
import type { Caller, ScriptRequest } from "./cgi/script.ts";
import { runScript } from "./fastcgi/client.ts";
import { Call } from "./http/call.ts";
import { BackendPool, type Health } from "./pool.ts";

export type { Health };

const SWEEP_MS = 100;
/** A rewrite rule may name any number of back ends. Past this many, those with no connection are forgotten. */
const MAX_POOLS = 4096;

/** One configuration's ways to its back ends. Every promise may reject with a `BackendFailure`. */
export class Backends {
  private readonly resolver: Resolver;
  private readonly pools = new Map<string, BackendPool>();
  private readonly known = new WeakMap<Backend, BackendPool>();
  private readonly balancings = new WeakMap<Balancer, unknown>();
  /** One timer watches all the deadlines, so that a request sets none. */
  private sweeper: NodeJS.Timeout | undefined = undefined;
  private isRetired = false;

  constructor(resolver: Resolver) {
    this.resolver = resolver;
  }

  /** The response has none of the fields that frame its body or steer the connection. */
  send(backend: Backend, request: BackendRequest, downstream: Downstream): Promise<Response> {
    const pool = this.poolOf(backend);
    pool.requests++;
    return new Promise((resolve, reject) =>
      new Call(pool, backend, request, downstream, resolve, reject).begin(),
    );
  }

  /** Tries members until one can be reached. `route` is a sticky session's. */
  balance<Member extends BalancerMember>(
    balancer: Balancer<Member>,
    route: string | undefined,
    send: (member: Member) => Promise<Response>,
  ): Promise<Response> {
    if (!this.balancings.has(balancer)) this.balancings.set(balancer, new Balancing(balancer, this.poolOf));
    return (this.balancings.get(balancer) as Balancing<Member>).send(route, send);
  }

  /** Over FastCGI. The body is the caller's downstream's. */
  runScript(backend: Backend, request: ScriptRequest, caller: Caller): Promise<Response> {
    const pool = this.poolOf(backend);
    pool.requests++;
    return runScript(pool, backend, request, caller);
  }

  /** Of those that have been asked for. */
  health(): Health[] {
    return [...this.pools.values()].map(({ health }) => health);
  }

  /** Keeps no idle connection from now on. What is under way goes on. */
  retire(): void {
    this.isRetired = true;
    for (const pool of this.pools.values()) pool.retire();
  }

  private readonly poolOf = (backend: Backend): BackendPool => {
    const known = this.known.get(backend);
    if (known && !known.isForgotten) return known;
    const key = formatAddress(backend.address) + (backend.tls ? JSON.stringify(backend.tls) : "");
    const pool = obtain(this.pools, key, () => this.newPool(backend));
    this.known.set(backend, pool);
    return pool;
  };

  private newPool(backend: Backend): BackendPool {
    if (this.pools.size >= MAX_POOLS) {
      for (const [key, pool] of this.pools) pool.isForgotten = pool.isUnused && this.pools.delete(key);
    }
    const pool = new BackendPool(backend, this.resolver, this.watch);
    if (this.isRetired) pool.retire();
    return pool;
  }

  private readonly watch = (): void => {
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
  };

  private sweep(): void {
    clock.tick();
    let isUsed = false;
    for (const pool of this.pools.values()) {
      pool.sweep();
      isUsed ||= !pool.isUnused;
    }
    if (isUsed) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
