import { obtain } from "../base/collections.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { disablePretenuring } from "../base/v8-flags.ts";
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
import { LingeringScripts } from "./cgi/lingering.ts";
import type { ProcessRequest } from "./cgi/process-call.ts";
import type { CgiRunner } from "./cgi/runner.ts";
import type { Caller, ScriptRequest } from "./cgi/script.ts";
import { Dialer } from "./dial.ts";
import { runScript } from "./fastcgi/client.ts";
import { HttpCall } from "./http/call.ts";
import { BackendPool, type Health } from "./pool.ts";
import { ProgramDialer } from "./program-dialer.ts";
import { type LeaseProgram, programId } from "./programs/program.ts";

export type { Health };

/** A rewrite rule may name any number of back ends. Past this many, those with no connection are forgotten. */
const MAX_POOLS = 4096;
const NO_PROGRAMS: LeaseProgram = () => Promise.reject(new Error("this server starts no programs"));

/** The pools and balancers of one configuration. Each request through them may reject with a `BackendFailure`. */
export class Backends {
  private readonly resolver: Resolver;
  private readonly leaseProgram: LeaseProgram;
  private readonly lingering: LingeringScripts;
  private readonly cgi: CgiRunner | undefined;
  private readonly pools = new Map<string, BackendPool>();
  private readonly known = new WeakMap<Backend, BackendPool>();
  private readonly balancings = new WeakMap<Balancer, unknown>();
  private isRetired = false;

  constructor(
    resolver: Resolver,
    leaseProgram = NO_PROGRAMS,
    lingering = new LingeringScripts(),
    cgi?: CgiRunner,
  ) {
    this.cgi = cgi;
    this.leaseProgram = leaseProgram;
    this.lingering = lingering;
    this.resolver = resolver;
  }

  /** Sends a request over HTTP. The response has no hop-by-hop fields. */
  send(backend: Backend, request: BackendRequest, downstream: Downstream): Promise<Response> {
    const pool = this.poolOf(backend);
    pool.requests++;
    try {
      const call = new HttpCall(pool, backend, request, downstream);
      call.send();
      return call.response;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Calls `send` for one member after another, until one can be reached. `route` comes from a sticky session. */
  balance<Member extends BalancerMember>(
    balancer: Balancer<Member>,
    route: string | undefined,
    send: (member: Member) => Promise<Response>,
  ): Promise<Response> {
    if (!this.balancings.has(balancer)) this.balancings.set(balancer, new Balancing(balancer, this.poolOf));
    return (this.balancings.get(balancer) as Balancing<Member>).send(route, send);
  }

  /** Sends a request to a FastCGI server. Its body is read from `caller.downstream`. */
  runScript(backend: Backend, request: ScriptRequest, caller: Caller): Promise<Response> {
    const pool = this.poolOf(backend);
    pool.requests++;
    return runScript(pool, backend, request, caller, this.lingering);
  }

  /** Starts a process for a request, as CGI does. */
  runCgi(request: ProcessRequest, caller: Caller): Promise<Response> {
    return this.cgi?.run(request, caller) ?? Promise.reject(new Error("this server starts no programs"));
  }

  /** Returns the health of each back end that has had a request. */
  health(): Health[] {
    return [...this.pools.values()].map(({ health }) => health);
  }

  /** Closes the idle connections, and keeps none from now on. Requests under way go on. */
  retire(): void {
    this.isRetired = true;
    for (const pool of this.pools.values()) pool.retire();
  }

  private readonly poolOf = (backend: Backend): BackendPool => {
    const known = this.known.get(backend);
    if (known && !known.isForgotten) return known;
    const { address, tls } = backend;
    const key =
      "program" in address
        ? programId(address.program)
        : formatAddress(address) + (tls ? JSON.stringify(tls) : "");
    const pool = obtain(this.pools, key, () => this.newPool(backend));
    this.known.set(backend, pool);
    return pool;
  };

  private newPool(backend: Backend): BackendPool {
    disablePretenuring();
    if (this.pools.size >= MAX_POOLS) {
      for (const [key, pool] of this.pools) pool.isForgotten = pool.isUnused && this.pools.delete(key);
    }
    const { address } = backend;
    const dialer = new Dialer(backend, this.resolver);
    const pool = new BackendPool(
      backend,
      "program" in address ? new ProgramDialer(dialer, address.program, this.leaseProgram) : dialer,
    );
    if (this.isRetired) pool.retire();
    return pool;
  }
}
