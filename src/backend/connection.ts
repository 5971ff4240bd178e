import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import type { Receiver, Transport } from "../base/transport/transport.ts";
import type { Backend } from "./backend.ts";

/** For a back end that names no time-out. A request that meets a close on the way is sent again. */
const MAX_IDLE_MS = 30_000;
/** One that cannot be sent again takes no such risk: gunicorn closes after two seconds, and does not say so. */
const SAFE_IDLE_MS = 1000;

/** The request that a connection carries. */
export interface Occupant extends Receiver {
  /** On `clock.now`. */
  readonly deadline: number;
  expire(): void;
}

interface Owner {
  keep(connection: BackendConnection): void;
  remove(connection: BackendConnection, mayBeIdle: boolean): void;
}

/** A connection to a back end, which may carry one request after another. */
export class BackendConnection implements Receiver {
  readonly transport: Transport;
  occupant: Occupant | undefined = undefined;
  isReused = false;
  private readonly owner: Owner;
  private idleSince = clock.now;
  private longestIdleMs = MAX_IDLE_MS;
  private safeIdleMs = SAFE_IDLE_MS;

  constructor(transport: Transport, owner: Owner) {
    this.transport = transport;
    this.owner = owner;
  }

  get deadline(): number {
    return this.occupant?.deadline ?? this.idleSince + this.longestIdleMs;
  }

  isFresh({ ttlMs = Number.POSITIVE_INFINITY }: Backend, mayBeRepeated: boolean): boolean {
    return clock.now - this.idleSince < Math.min(ttlMs, mayBeRepeated ? this.longestIdleMs : this.safeIdleMs);
  }

  /**
   * Leaves it for the next request. `keepAliveSeconds` is how long the back end says that it will wait. It counts from
   * its last write, which may be `pausedMs` before our last read.
   */
  release({ ttlMs }: Backend, keepAliveSeconds: number | undefined, pausedMs: number): void {
    const promisedMs =
      keepAliveSeconds === undefined
        ? undefined
        : Math.max(keepAliveSeconds - 1, keepAliveSeconds / 2) * 1000;
    this.occupant = undefined;
    this.isReused = true;
    this.idleSince = clock.now - pausedMs;
    this.longestIdleMs = Math.min(ttlMs ?? Number.POSITIVE_INFINITY, promisedMs ?? ttlMs ?? MAX_IDLE_MS);
    this.safeIdleMs = promisedMs ?? SAFE_IDLE_MS;
    this.owner.keep(this);
  }

  /** An idle connection has nothing to say. */
  receive(bytes: Bytes): void {
    if (this.occupant) this.occupant.receive(bytes);
    else this.destroy();
  }

  endInput(): void {
    if (this.occupant) this.occupant.endInput();
    else this.destroy();
  }

  expire(): void {
    if (this.occupant) this.occupant.expire();
    else this.destroy();
  }

  destroy(): void {
    const { occupant } = this;
    this.occupant = undefined;
    this.transport.destroy();
    this.owner.remove(this, !occupant);
    occupant?.destroy();
  }
}
