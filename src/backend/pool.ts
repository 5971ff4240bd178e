import { clock } from "../base/clock.ts";
import type { Transport } from "../base/transport/transport.ts";
import type { Downstream } from "../http/downstream.ts";
import { type Backend, BackendFailure, failureOf, formatAddress } from "./backend.ts";
import type { Peer } from "./call.ts";
import { BackendConnection } from "./connection.ts";
import { type Dialer, Shortage } from "./dial.ts";
import type { ProgramDialer } from "./program-dialer.ts";

/** What this process knows of one back end, for the status page. */
export interface Health {
  readonly address: string;
  readonly isUp: boolean;
  readonly requests: number;
  readonly failures: number;
  /** The number of requests under way. */
  readonly busy: number;
  /** The number of connections that wait for a request. */
  readonly idle: number;
  readonly lastFailure: string | undefined;
}

/** The connections to one back end, and what is known of its health. */
export class BackendPool implements Peer {
  requests = 0;
  /** Whether `Backends` has dropped the pool to make room for others. */
  isForgotten = false;
  private keepsIdle = true;
  /** The first back end that the pool served. All the others have its address. */
  private readonly backend: Backend;
  private readonly dialer: Dialer | ProgramDialer;
  private readonly connections = new Set<BackendConnection>();
  /** The idle connections, as a stack, so that those that are not needed stay at the bottom and expire. */
  private readonly idle: BackendConnection[] = [];
  private dialing = 0;
  private failures = 0;
  private lastFailure: string | undefined = undefined;
  /** When the back end was found to be down. It is undefined while the back end is up. */
  private downSince: number | undefined = undefined;
  private downBecause = "";

  constructor(backend: Backend, dialer: Dialer | ProgramDialer) {
    this.backend = backend;
    this.dialer = dialer;
  }

  get busy(): number {
    return this.dialing + this.connections.size - this.idle.length;
  }

  get isUnused(): boolean {
    return this.dialing + this.connections.size === 0;
  }

  get health(): Health {
    const { requests, failures, busy, lastFailure } = this;
    return {
      address: formatAddress(this.backend.address),
      isUp: this.downSince === undefined,
      requests,
      failures,
      busy,
      idle: this.idle.length,
      lastFailure,
    };
  }

  /** Returns whether the back end is up, or has been left alone for its `retry=` time. */
  mayBeTried({ retryMs }: Backend): boolean {
    return this.downSince === undefined || clock.now >= this.downSince + retryMs;
  }

  /** Returns an idle connection, unless the back end is about to close it or has moved to another address. */
  take(backend: Backend, mayBeRepeated: boolean): BackendConnection | undefined {
    if (this.downSince !== undefined) return undefined;
    const connection = this.idle.pop();
    if (!connection) return undefined;
    if (connection.isFresh(backend, mayBeRepeated) && !this.dialer.hasMoved(connection.transport))
      return connection;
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

  /** Counts a transport from `dial` as one of the pool's connections. */
  adopt(transport: Transport): BackendConnection {
    const connection = new BackendConnection(transport, this);
    this.connections.add(connection);
    return connection;
  }

  keep(connection: BackendConnection): void {
    if (this.keepsIdle) this.idle.push(connection);
    else connection.destroy();
  }

  remove(connection: BackendConnection, mayBeIdle: boolean): void {
    this.connections.delete(connection);
    const place = mayBeIdle ? this.idle.indexOf(connection) : -1;
    if (place >= 0) this.idle.splice(place, 1);
  }

  blame(kind: BackendFailure["kind"], what: string): BackendFailure {
    const failure = failureOf(this.backend, kind, what);
    this.noteFailure(failure);
    this.dialer.noteFailure();
    return failure;
  }

  private noteFailure({ message }: BackendFailure): void {
    this.failures++;
    this.lastFailure = message;
  }

  markDown(failure: BackendFailure): void {
    this.noteFailure(failure);
    this.downSince = clock.now;
    this.downBecause = failure.message;
  }

  /** Lets the next request try a back end that is down, without waiting for its `retry=` time. */
  forgive(): void {
    if (this.downSince !== undefined) this.downSince = Number.NEGATIVE_INFINITY;
  }

  /** Closes the idle connections, and keeps none from now on. */
  retire(): void {
    this.keepsIdle = false;
    for (const connection of this.idle.splice(0)) connection.destroy();
  }
}
