import { setTimeout as delay } from "node:timers/promises";
import { type Challenge, managed } from "../tls/managed.ts";
import type { Store } from "./store.ts";

const POLL_MS = 200;

/** Keeps this server answering the store's open challenges, whichever of the servers that share it made the order. */
export class Challenges {
  private readonly store: Store;
  private readonly waiting = new Set<string>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(store: Store) {
    this.store = store;
  }

  /** Notes whether a domain needs a certificate. The store is polled only while some domain does. */
  watch(name: string, isDue: boolean): void {
    if (isDue === this.waiting.has(name)) return;
    if (isDue) this.waiting.add(name);
    else this.waiting.delete(name);
    if (this.waiting.size > 0) {
      this.timer ??= setInterval(() => this.refresh(), POLL_MS).unref();
    } else {
      clearInterval(this.timer);
      this.timer = undefined;
      this.refresh();
    }
  }

  /** Opens a domain's challenges, and settles once the workers and any other server have had time to learn of them. */
  async offer(name: string, challenges: readonly Challenge[]): Promise<void> {
    if (challenges.length === 0) return;
    this.store.writeChallenges(name, challenges);
    this.refresh();
    await delay(4 * POLL_MS);
  }

  withdraw(name: string): void {
    this.store.writeChallenges(name, []);
    this.refresh();
  }

  private refresh(): void {
    try {
      const challenges = this.store.readChallenges((name) => this.waiting.has(name));
      if (JSON.stringify(challenges) !== JSON.stringify(managed.challenges)) managed.update({ challenges });
    } catch {
      // A fault in the store is logged by the renewer whose order needs it.
    }
  }
}
