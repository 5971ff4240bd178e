import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import type { Receiver, Transport } from "../base/transport/transport.ts";
import type { Backend } from "./backend.ts";
import { type Timed, unwatch, watch } from "./sweeper.ts";

/** How long a connection stays idle if the back end names no time-out. A request that meets a close is sent again. */
const MAX_IDLE_MS = 30_000;
/** The limit for a request that cannot be sent again. It is short because gunicorn closes after 2 s, unannounced. */
const SAFE_IDLE_MS = 1000;

/** The pool that a connection belongs to. */
interface ConnectionOwner {
  keep(connection: BackendConnection): void;
  remove(connection: BackendConnection, mayBeIdle: boolean): void;
}

/** A connection to a back end, which may carry one call after another. */
export class BackendConnection implements Receiver, Timed {
  readonly transport: Transport;
  /** The call that is using the connection. It gets the input, and sets the deadline. */
  call: (Receiver & Timed) | undefined = undefined;
  isReused = false;
  private readonly owner: ConnectionOwner;
  private idleSince = clock.now;
  private maxIdleMs = MAX_IDLE_MS;
  private safeIdleMs = SAFE_IDLE_MS;

  constructor(transport: Transport, owner: ConnectionOwner) {
    this.transport = transport;
    this.owner = owner;
    watch(this);
  }

  get isIdle(): boolean {
    return this.isReused && !this.call;
  }

  get deadline(): number {
    return this.call?.deadline ?? this.idleSince + this.maxIdleMs;
  }

  /** Returns whether the back end is unlikely to close the connection before a request reaches it. */
  isFresh({ ttlMs = Number.POSITIVE_INFINITY }: Backend, mayBeRepeated: boolean): boolean {
    return clock.now - this.idleSince < Math.min(ttlMs, mayBeRepeated ? this.maxIdleMs : this.safeIdleMs);
  }

  /**
   * Returns the connection to its pool. `keepAliveSeconds` is how long the back end says that it will wait. The back
   * end counts from its last write, which may be `pausedMs` before our last read.
   */
  recycle({ ttlMs }: Backend, keepAliveSeconds: number | undefined, pausedMs: number): void {
    const promisedMs =
      keepAliveSeconds === undefined
        ? undefined
        : Math.max(keepAliveSeconds - 1, keepAliveSeconds / 2) * 1000;
    this.call = undefined;
    this.isReused = true;
    this.idleSince = clock.now - pausedMs;
    this.maxIdleMs = Math.min(ttlMs ?? Number.POSITIVE_INFINITY, promisedMs ?? ttlMs ?? MAX_IDLE_MS);
    this.safeIdleMs = promisedMs ?? SAFE_IDLE_MS;
    this.owner.keep(this);
  }

  /** Bytes that come while the connection is idle belong to no request, so they close it. */
  receive(bytes: Bytes): void {
    if (this.call) this.call.receive(bytes);
    else this.destroy();
  }

  endInput(): void {
    if (this.call) this.call.endInput();
    else this.destroy();
  }

  expire(): void {
    if (this.call) this.call.expire();
    else this.destroy();
  }

  destroy(): void {
    const { call } = this;
    this.call = undefined;
    this.transport.destroy();
    unwatch(this);
    this.owner.remove(this, !call);
    call?.destroy();
  }
}
