import { performance } from "node:perf_hooks";

/** The time, read once for each request and shared by everything that the request touches. */
class Clock {
  /** Monotonic milliseconds, for deadlines and ages. */
  now = 0;
  /** The wall-clock time, in seconds since 1970. */
  second = 0;
  /** The wall-clock time as an HTTP date. */
  date = "";
  private nextSecond = 0;

  constructor() {
    this.tick();
  }

  tick(): void {
    this.now = performance.now();
    if (this.now < this.nextSecond) return;
    const wall = Date.now();
    this.second = Math.floor(wall / 1000);
    this.date = new Date(wall).toUTCString();
    this.nextSecond = this.now + 1000 - (wall % 1000);
  }
}

export const clock = new Clock();
