/** Slow rules can hold the process for at most this many milliseconds at a stretch. */
const CAPACITY = 50;
/** Once the capacity is used up, slow rules get this share of the process's time. */
const SHARE = 0.2;
/** The debt is capped, in milliseconds, so that a pause of the whole process is not paid off for minutes. */
const MAX_DEBT = 20;

/**
 * A token bucket of the time that all slow rules share, so that many requests stall a process no more than one can.
 * When it is empty, requests that need time wait in line.
 */
export class TimeBudget {
  private balance = CAPACITY;
  private filledAt = 0;
  /**
   * The waiting requests, in one line for each number of earlier waits, so that a cheap one never waits behind a
   * costly one.
   */
  private readonly lines: (() => void)[][] = [];
  private isCalling = false;

  /** Returns whether a request that has not waited may spend time now. */
  hasTime(now: number): boolean {
    return this.fill(now) > 0 && !this.isCalling;
  }

  spend(milliseconds: number): void {
    this.balance = Math.max(-MAX_DEBT, this.balance - milliseconds);
  }

  /** Resolves when there is time again, and the requests ahead have had their turn. */
  nextTurn(turnsSoFar: number): Promise<void> {
    if (!this.isCalling) setImmediate(this.callNext);
    this.isCalling = true;
    return new Promise((resolve) => {
      this.lines[turnsSoFar] ??= [];
      this.lines[turnsSoFar].push(resolve);
    });
  }

  private readonly callNext = (): void => {
    const line = this.lines.find((each) => each?.length);
    this.isCalling = line !== undefined;
    if (!line) return;
    const balance = this.fill(performance.now());
    if (balance > 0) {
      line.shift()?.();
      setImmediate(this.callNext);
    } else {
      setTimeout(this.callNext, 1 - balance / SHARE);
    }
  };

  private fill(now: number): number {
    this.balance = Math.min(CAPACITY, this.balance + Math.max(0, now - this.filledAt) * SHARE);
    this.filledAt = now;
    return this.balance;
  }
}
