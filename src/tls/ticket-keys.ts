import { createHmac, hkdfSync, randomBytes } from "node:crypto";

const PERIOD_MS = 60 * 60 * 1000;

/** From a seed, a worker derives the same ticket keys as the primary, for this hour and every later one. */
export interface TicketSeed {
  readonly secret: Uint8Array;
  readonly period: number;
}

const currentPeriod = (): number => Math.floor(Date.now() / PERIOD_MS);

/**
 * Derives the keys that seal session tickets. Each hour's secret is a hash of the one before, which is then wiped:
 * every process rotates in step without a message, and none can open the tickets of an hour that has passed.
 */
export class TicketKeys {
  private secret: Uint8Array = randomBytes(32);
  private period = currentPeriod();

  constructor() {
    // The timer wipes old secrets in a process that makes no handshakes.
    setInterval(() => this.rotate(), PERIOD_MS / 10).unref();
  }

  get seed(): TicketSeed {
    return { period: this.rotate(), secret: Uint8Array.from(this.secret) };
  }

  follow({ secret, period }: TicketSeed): void {
    this.secret = secret;
    this.period = period;
  }

  /** Brings the secret up to date, and returns a number that changes when the keys do. */
  rotate(): number {
    for (const now = currentPeriod(); this.period < now; this.period++) {
      const next = createHmac("sha256", this.secret).update("next").digest();
      this.secret.fill(0);
      this.secret = next;
    }
    return this.period;
  }

  /** Returns this hour's keys for a purpose. Each site is a purpose, so that one site's ticket is no use at another. */
  keysFor(purpose: string): Buffer {
    return Buffer.from(hkdfSync("sha256", this.secret, purpose, "session tickets", 48));
  }
}

export const ticketKeys = new TicketKeys();
