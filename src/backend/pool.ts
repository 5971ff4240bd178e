import { clock } from "../base/clock.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import type { Transport } from "../base/transport/transport.ts";
import type { Downstream } from "../http/downstream.ts";
import { type Backend, BackendFailure, formatAddress } from "./backend.ts";
import { BackendConnection } from "./connection.ts";
import { Dialer, Shortage } from "./dial.ts";

const MAX_IDLE = 1024;

/** One back end, as this process has found it. */
export interface Health {
  readonly address: string;
  readonly isUp: boolean;
  readonly requests: number;
  readonly failures: number;
  /** Requests under way, and connections that wait for one. */
  readonly busy: number;
  readonly idle: number;
  readonly lastFailure: string | undefined;
}

/** The connections to one back end, and what is known of its health. */
export class BackendPool {
  requests = 0;
  /** Set once nothing lists it any more. */
  isForgotten = false;
  /** Cleared when its configuration is retired. */
  keepsIdle = true;
  private readonly address: string;
  private readonly dialer: Dialer;
  private readonly onConnection: () => void;
  private readonly connections = new Set<BackendConnection>();
  /** The latest to come back is the next to go out, so that those that are not needed expire. */
  private idle: BackendConnection[] = [];
  private dialing = 0;
  private failures = 0;
  private lastFailure: string | undefined = undefined;
  /** Undefined while it is up. */
  private downSince: number | undefined = undefined;
  private downBecause = "";

  constructor(backend: Backend, resolver: Resolver, onConnection: () => void) {
    this.address = formatAddress(backend.address);
    this.dialer = new Dialer(resolver);
    this.onConnection = onConnection;
  }

  get busy(): number {
    return this.dialing + this.connections.size - this.idle.length;
  }

  get isUnused(): boolean {
    return this.dialing + this.connections.size === 0;
  }

  get health(): Health {
    const { address, requests, failures, busy, lastFailure } = this;
    return {
      address,
      isUp: this.downSince === undefined,
      requests,
      failures,
      busy,
      idle: this.idle.length,
      lastFailure,
    };
  }

  /** Whether it is up, or has been left alone for long enough. */
  mayBeTried({ retryMs }: Backend): boolean {
    return this.downSince === undefined || clock.now >= this.downSince + retryMs;
  }

  /** An idle connection, if there is one that the back end is not about to close. */
  take(backend: Backend, mayBeRepeated: boolean): BackendConnection | undefined {
    if (this.downSince !== undefined) return undefined;
    const connection = this.idle.pop();
    if (!connection || connection.isFresh(backend, mayBeRepeated)) return connection;
    connection.destroy();
    return undefined;
  }

  async dial(backend: Backend, downstream?: Downstream): Promise<Transport> {
    if (!this.mayBeTried(backend)) {
      const seconds = Math.ceil(((this.downSince ?? 0) + backend.retryMs - clock.now) / 1000);
      throw new BackendFailure(
        "unreachable",
        `${this.downBecause}. It is tried again in ${seconds} s, as retry= says`,
      );
    }
    this.dialing++;
    try {
      const transport = await this.dialer.dial(backend, downstream);
      this.downSince = undefined;
      return transport;
    } catch (error) {
      if (error instanceof Shortage) this.noteFailure(error);
      else if (error instanceof BackendFailure) this.markDown(error);
      throw error;
    } finally {
      this.dialing--;
    }
  }

  adopt(transport: Transport): BackendConnection {
    const connection = new BackendConnection(transport, this);
    this.connections.add(connection);
    this.onConnection();
    return connection;
  }

  keep(connection: BackendConnection): void {
    if (this.keepsIdle && this.idle.length < MAX_IDLE) this.idle.push(connection);
    else connection.destroy();
  }

  remove(connection: BackendConnection, mayBeIdle: boolean): void {
    this.connections.delete(connection);
    const place = mayBeIdle ? this.idle.indexOf(connection) : -1;
    if (place >= 0) this.idle.splice(place, 1);
  }

  noteFailure({ message }: BackendFailure): void {
    this.failures++;
    this.lastFailure = message;
  }

  markDown(failure: BackendFailure): void {
    this.noteFailure(failure);
    this.downSince = clock.now;
    this.downBecause = failure.message;
  }

  /** Lets the next request try it, though it is not yet known to be up. */
  forgive(): void {
    if (this.downSince !== undefined) this.downSince = Number.NEGATIVE_INFINITY;
  }

  sweep(): void {
    for (const connection of this.connections) if (connection.deadline <= clock.now) connection.expire();
  }

  retire(): void {
    this.keepsIdle = false;
    for (const connection of this.idle.splice(0)) connection.destroy();
  }
}
