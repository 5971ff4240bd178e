/** The longest that costly matches can hold the process at a stretch, in milliseconds. */
const CAPACITY = 50;
/** Their share of its time after that. */
const SHARE = 0.2;
/** A pause of the whole process must not be paid off for minutes. */
const MAX_DEBT = 20;

/**
 * The time that all costly matches share, so that many of them stall a process no more than one can. When it has
 * run out, requests that need it wait in line.
 */
export class TimeBudget {
  private balance = CAPACITY;
  private filledAt = 0;
  /** By how often they have waited. A request that needs little never stands behind one that needs much. */
  private readonly lines: (() => void)[][] = [];
  private isCalling = false;

  /** Whether a newcomer may spend time. */
  hasTime(now: number): boolean {
    return this.fill(now) > 0 && !this.isCalling;
  }

  spend(milliseconds: number): void {
    this.balance = Math.max(-MAX_DEBT, this.balance - milliseconds);
  }

  /** Settles when there is time again, and those ahead have had theirs. */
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
