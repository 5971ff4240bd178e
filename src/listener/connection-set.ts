import { clock } from "../base/clock.ts";
import type { Exchange } from "./exchange.ts";

const SWEEP_MS = 200;
/** How long a request may wait for more connections to join its batch. */
const MAX_TURN_MS = 0.5;
/** How long a stop waits for the requests of closed connections to reach the access log. */
const MAX_LOG_WAIT_MS = 1000;
/** How long a worker that retires lets its kept connections bring one last request. */
const DRAIN_MS = 1000;

/** A client's connection at any stage of its life: PROXY header, TLS handshake, HTTP, or lingering close. */
export abstract class TrackedConnection {
  /** The time on `clock.now` at which `expire` is to be called. */
  abstract readonly deadline: number;

  // Only `ConnectionSet` uses these four fields: for its schedule, its array, and its list of idle connections.
  isScheduled = false;
  index = 0;
  previous: TrackedConnection | undefined = undefined;
  next: TrackedConnection | undefined = undefined;

  /** Handles the input that has come. It is called for each scheduled connection before any is flushed. */
  advance(): void {}
  /** Writes what `advance` has queued. */
  flush(): void {}
  /** Returns the requests that are in progress on this connection. */
  exchanges(): Exchange[] {
    return [];
  }

  abstract expire(): void;
  /** Closes the connection soon if it is idle, and otherwise after its response. */
  abstract shutDown(): void;
  abstract destroy(): void;
}

/** All the connections of a process. One timer watches their deadlines, so that a request sets none. */
export class ConnectionSet {
  /** Whether each response must now close its connection. */
  isDraining = false;
  /** Whether the server is stopping, so that a connection closes as soon as it is idle. */
  isStopping = false;
  /** Whether no further request may be read, even if it has arrived. */
  refusesRequests = false;
  /** This is no `Set`, whose outgrown tables keep closed connections alive through each minor collection. */
  private readonly all: TrackedConnection[] = [];
  /** The ends of the list of idle connections. It is a linked list, since every request moves one. */
  private longestIdle: TrackedConnection | undefined = undefined;
  private latestIdle: TrackedConnection | undefined = undefined;
  private scheduled: TrackedConnection[] = [];
  private isTurnEnding = false;
  private hasAdmitted = false;
  private turnBegan = 0;
  private sweeper: NodeJS.Timeout | undefined = undefined;
  private pendingRequests = 0;
  private readonly onEmpty: (() => void)[] = [];
  private readonly onLogged: (() => void)[] = [];

  /** Adds a connection, and closes the longest idle ones to stay within `limit`. Returns false if too few were idle. */
  admit(connection: TrackedConnection, limit: number): boolean {
    // A connection whose request has been read, but not yet parsed, must not be taken for idle.
    if (this.all.length >= limit) this.endTurn();
    while (this.all.length >= limit && this.longestIdle) this.longestIdle.destroy();
    connection.index = this.all.push(connection) - 1;
    this.hasAdmitted = true;
    this.markIdle(connection);
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
    return this.all.length <= limit;
  }

  /**
   * Has a connection advanced and flushed once every socket has been read. Doing all the parsing, and then all the
   * writing, keeps each in the processor's caches, and wakes the clients less often.
   */
  schedule(connection: TrackedConnection): void {
    // A client that sends a second chunk in one turn is flooding, so its limits are applied before more is read.
    if (connection.isScheduled) this.endTurn();
    connection.isScheduled = true;
    this.scheduled.push(connection);
    if (this.isTurnEnding) return;
    this.isTurnEnding = true;
    this.turnBegan = clock.now;
    setImmediate(this.endTurnOrExtend);
  }

  /** Schedules every connection, so that the idle ones notice a reload too. */
  scheduleAll(): void {
    for (const connection of this.all) if (!connection.isScheduled) this.schedule(connection);
  }

  /** Node accepts one connection in each pass of its loop, so a turn lasts several passes while they keep coming. */
  private readonly endTurnOrExtend = (): void => {
    const { hasAdmitted } = this;
    this.hasAdmitted = false;
    if (hasAdmitted && clock.now < this.turnBegan + MAX_TURN_MS) {
      setImmediate(this.endTurnOrExtend);
    } else {
      this.isTurnEnding = false;
      this.endTurn();
    }
  };

  /** Replaces a connection by its next stage, which `open` admits. The set never seems empty in between. */
  handOver(connection: TrackedConnection, open: () => void): void {
    this.drop(connection);
    open();
    this.remove(connection);
  }

  remove(connection: TrackedConnection): void {
    this.drop(connection);
    if (this.all.length === 0) callEach(this.onEmpty);
  }

  /** Marks a connection as one that may be closed to make room, after all that were idle before it. */
  markIdle(connection: TrackedConnection): void {
    this.markBusy(connection);
    connection.previous = this.latestIdle;
    if (this.latestIdle) this.latestIdle.next = connection;
    else this.longestIdle = connection;
    this.latestIdle = connection;
  }

  markBusy(connection: TrackedConnection): void {
    const { previous, next } = connection;
    if (previous) previous.next = next;
    else if (this.longestIdle === connection) this.longestIdle = next;
    if (next) next.previous = previous;
    else if (this.latestIdle === connection) this.latestIdle = previous;
    connection.previous = undefined;
    connection.next = undefined;
  }

  /** Counts a request as pending until the promise resolves. It may outlive its connection, and has yet to be logged. */
  track(request: Promise<unknown>): void {
    this.pendingRequests++;
    void request.then(this.endWait);
  }

  private readonly endWait = (): void => {
    if (--this.pendingRequests === 0) callEach(this.onLogged);
  };

  get size(): number {
    return this.all.length;
  }

  exchanges(): Exchange[] {
    return this.all.flatMap((connection) => connection.exchanges());
  }

  countIdle(): number {
    let count = 0;
    for (let connection = this.longestIdle; connection; connection = connection.next) count++;
    return count;
  }

  /** Resolves once every connection has closed, and its requests have been logged. */
  async emptied(): Promise<void> {
    if (this.all.length > 0) await new Promise<void>((resolve) => this.onEmpty.push(resolve));
    if (this.pendingRequests === 0) return;
    await atMost(MAX_LOG_WAIT_MS, new Promise((resolve) => this.onLogged.push(resolve)));
  }

  /**
   * Resolves once no connection will take another request. To close a busy client's connection between two requests
   * could lose the second, so it first has time to get a response that says `Connection: close`.
   */
  async drain(): Promise<void> {
    this.isDraining = true;
    this.scheduleAll();
    await atMost(DRAIN_MS, this.emptied());
    this.refusesRequests = true;
    this.scheduleAll();
  }

  /** Closes the idle connections, and each of the others after its response. Those still open after `graceMs` are cut. */
  async stop(graceMs: number): Promise<void> {
    this.isDraining = true;
    this.isStopping = true;
    this.endTurn();
    for (const connection of [...this.all]) connection.shutDown();
    const destroyAll = (): void => {
      for (const connection of [...this.all]) connection.destroy();
    };
    const timer = Number.isFinite(graceMs) ? setTimeout(destroyAll, graceMs) : undefined;
    await this.emptied();
    clearTimeout(timer);
  }

  private drop(connection: TrackedConnection): void {
    this.markBusy(connection);
    if (this.all[connection.index] !== connection) return;
    const last = this.all.pop() as TrackedConnection;
    if (last === connection) return;
    last.index = connection.index;
    this.all[last.index] = last;
  }

  private endTurn(): void {
    const { scheduled } = this;
    this.scheduled = [];
    clock.tick();
    for (const connection of scheduled) {
      connection.isScheduled = false;
      connection.advance();
    }
    for (const connection of scheduled) connection.flush();
  }

  private sweep(): void {
    this.endTurn();
    for (const connection of this.all.filter(({ deadline }) => deadline <= clock.now)) connection.expire();
    if (this.all.length > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}

function callEach(callbacks: (() => void)[]): void {
  while (callbacks.length > 0) callbacks.pop()?.();
}

/** Waits for the promise, but for no longer than `ms`. */
function atMost(ms: number, promise: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    void promise.then(resolve).then(() => clearTimeout(timer));
  });
}
