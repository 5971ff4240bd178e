// Counts requests in the process that serves them. A request costs a few additions to a typed array.

import { ANY_PORT, type Config, type Server } from "../config/model/config.ts";
import type { ReadStatus } from "./status.ts";

export const LATENCY_BOUNDS_MS: readonly number[] = [1, 5, 25, 100, 500, 2500, 10_000];

/** The offset of each counter in a server's row. */
export const Slot = { requests: 0, bytesIn: 1, bytesOut: 2, totalMs: 3, classes: 4, buckets: 9 } as const;
export const ROW_LENGTH: number = Slot.buckets + LATENCY_BOUNDS_MS.length;

/** Counts go to the primary this soon, so that few are lost if a worker dies. */
const MIN_DELAY_MS = 100;
/** Each row of a report adds this much to the delay before the next, since many rows cost more to send. */
const DELAY_PER_ROW_MS = 0.5;
const MAX_DELAY_MS = 5000;

/** The counts that a process has gathered since its last report. */
export interface Counts {
  /** The `vhostKey` of each row. */
  readonly keys: readonly string[];
  readonly rows: Float64Array;
  /** The processor time used, in microseconds. */
  readonly cpu: NodeJS.CpuUsage;
}

/** The link from a serving process to the primary's `Monitor`. */
export interface MonitorLink {
  add(counts: Counts): void;
  readonly read: ReadStatus;
}

/** Returns the key that identifies a server across reloads: its name, a line break, and its addresses. */
export function vhostKey({ kind, name, addresses }: Server): string {
  const written = addresses.map(({ written, port }) => `${written}:${port === ANY_PORT ? "*" : port}`);
  return `${name}\n${kind === "main" ? "main" : [...new Set(written)].sort().join(" ")}`;
}

/** One configuration's counts. The memory of a row is not touched until its server gets a request. */
export class Counters {
  private readonly rows: Float64Array;
  /** The `Server.order` of each row that is not empty. */
  private readonly used: Int32Array;
  private usedCount = 0;
  private readonly keys = new Map<number, string>();
  private readonly config: Config;
  private readonly meter: Meter;

  constructor(config: Config, meter: Meter) {
    this.config = config;
    this.meter = meter;
    this.used = new Int32Array(config.vhosts.length + 1);
    this.rows = new Float64Array(this.used.length * ROW_LENGTH);
  }

  count({ order }: Server, status: number, bytesIn: number, bytesOut: number, milliseconds: number): void {
    const { rows } = this;
    const row = order * ROW_LENGTH;
    if (rows[row + Slot.requests] === 0) {
      if (this.usedCount === 0) this.meter.schedule(this);
      this.used[this.usedCount++] = order;
    }
    add(rows, row + Slot.requests, 1);
    add(rows, row + Slot.bytesIn, bytesIn);
    add(rows, row + Slot.bytesOut, bytesOut);
    const statusClass = status < 200 ? 0 : status < 500 ? ((status / 100) | 0) - 1 : 4;
    add(rows, row + Slot.classes + statusClass, 1);
    if (statusClass === 0) return;
    add(rows, row + Slot.totalMs, milliseconds);
    for (let bucket = 0; bucket < LATENCY_BOUNDS_MS.length; bucket++) {
      if (milliseconds > (LATENCY_BOUNDS_MS[bucket] as number)) continue;
      add(rows, row + Slot.buckets + bucket, 1);
      return;
    }
  }

  /** Returns the rows that have counts, and empties them. */
  take(): Pick<Counts, "keys" | "rows"> {
    const keys: string[] = [];
    const taken = new Float64Array(this.usedCount * ROW_LENGTH);
    for (const order of this.used.subarray(0, this.usedCount)) {
      const row = this.rows.subarray(order * ROW_LENGTH, (order + 1) * ROW_LENGTH);
      taken.set(row, keys.length * ROW_LENGTH);
      row.fill(0);
      const key = this.keys.get(order) ?? vhostKey(this.config.vhosts[order] ?? this.config.main);
      this.keys.set(order, key);
      keys.push(key);
    }
    this.usedCount = 0;
    return { keys, rows: taken };
  }
}

export function add(numbers: Float64Array | number[], place: number, amount: number): void {
  numbers[place] = (numbers[place] as number) + amount;
}

/**
 * Sends a process's counts to the primary on one timer. After a reload there are counters for more than one
 * configuration.
 */
export class Meter {
  readonly monitor: MonitorLink | undefined;
  private readonly due: Counters[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;
  private delay = MIN_DELAY_MS;
  private cpu: NodeJS.CpuUsage = { user: 0, system: 0 };

  constructor(monitor: MonitorLink | undefined) {
    this.monitor = monitor;
  }

  schedule(counters: Counters): void {
    this.due.push(counters);
    this.timer ??= setTimeout(() => this.flush(), this.delay).unref();
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    let rowCount = 0;
    for (const counters of this.due.splice(0)) {
      const taken = counters.take();
      rowCount += taken.keys.length;
      this.monitor?.add({ ...taken, cpu: this.takeCpu() });
    }
    this.delay = Math.min(MIN_DELAY_MS + rowCount * DELAY_PER_ROW_MS, MAX_DELAY_MS);
  }

  private takeCpu(): NodeJS.CpuUsage {
    const before = this.cpu;
    this.cpu = process.cpuUsage();
    return { user: this.cpu.user - before.user, system: this.cpu.system - before.system };
  }
}
