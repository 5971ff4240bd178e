import { clock } from "../../base/clock.ts";

/** A reset frees its stream's place at once, so without a limit one client could start any amount of work. */
export const MAX_RESETS = 500;
const WITHIN_MS = 10_000;

/** How many of a connection's streams have been reset lately. */
export class Resets {
  private count = 0;
  private forgottenAt = 0;

  /** Counts one, and gives whether that is too many. */
  add(): boolean {
    if (clock.now >= this.forgottenAt) {
      this.count = 0;
      this.forgottenAt = clock.now + WITHIN_MS;
    }
    return ++this.count > MAX_RESETS;
  }
}
