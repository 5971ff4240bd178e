import { clock } from "../../base/clock.ts";

/** The resets that may come at once, and in each second after. They leave room for a page that cancels pictures as it scrolls. */
const BURST = 700;
const PER_SECOND = 100;
/** Node counts what a reset stream had queued against its session's memory for ever. After this many, a session is retired. */
export const MAX_SESSION_RESETS = 1000;

/**
 * How many more of a connection's streams may be reset, as a token bucket. A reset frees its stream's place at once,
 * so without a limit one client could start any amount of work.
 */
export class ResetAllowance {
  total = 0;
  private left = BURST;
  private refilledAt = clock.now;

  /** Counts a reset, and returns false if it is one too many. */
  take(): boolean {
    this.left = Math.min(BURST, this.left + ((clock.now - this.refilledAt) * PER_SECOND) / 1000) - 1;
    this.refilledAt = clock.now;
    this.total++;
    return this.left >= 0;
  }
}
