/** The longest that costly matches can hold the process at a stretch, in milliseconds. */
const CAPACITY = 50;
/** Their share of its time after that. */
const SHARE = 0.2;
/** A pause of the whole process must not be paid off for minutes. */
const MOST_DEBT = 20;

/** The time that all costly matches share, so that many of them stall a process no more than one can. */
export class TimeBudget {
  private balance = CAPACITY;
  private filledAt = 0;

  hasTime(now: number): boolean {
    this.balance = Math.min(CAPACITY, this.balance + Math.max(0, now - this.filledAt) * SHARE);
    this.filledAt = now;
    return this.balance > 0;
  }

  spend(milliseconds: number): void {
    this.balance = Math.max(-MOST_DEBT, this.balance - milliseconds);
  }
}
