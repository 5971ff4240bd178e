import { clock } from "../../base/clock.ts";
import type { Receiver, Transport } from "../../base/transport/transport.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";

/** The idle time-out and the total time limit of a lingering close. */
const SILENCE_MS = 2000;
const MAX_MS = 30_000;

/**
 * A connection whose last response has gone. Closing with input unread sends a reset, which can destroy
 * that response. So input is dropped until the client closes.
 */
export class Linger extends TrackedConnection implements Receiver {
  deadline = clock.now + SILENCE_MS;
  private readonly latest = clock.now + MAX_MS;
  private readonly transport: Transport;
  private readonly connections: ConnectionSet;

  constructor(transport: Transport, connections: ConnectionSet) {
    super();
    this.transport = transport;
    this.connections = connections;
    connections.admit(this, Number.POSITIVE_INFINITY);
    transport.read(this);
    transport.end();
  }

  receive(): void {
    this.deadline = Math.min(clock.now + SILENCE_MS, this.latest);
  }

  endInput(): void {
    this.destroy();
  }

  expire(): void {
    this.destroy();
  }

  shutDown(): void {}

  destroy(): void {
    this.transport.destroy();
    this.connections.remove(this);
  }
}
