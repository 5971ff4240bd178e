// The sums over all workers. The primary keeps them, so they outlive a reload and any worker.
import { obtain } from "../base/collections.ts";
import { allServers, type Config } from "../config/model/config.ts";
import { add, type Counts, LATENCY_BOUNDS_MS, ROW_LENGTH, Slot, vhostKey } from "./counters.ts";
import { STATUS_CLASSES, type Traffic, type VhostStatus } from "./status.ts";

/** A request's weight in the rate falls by a factor of e in this time. */
const RATE_SECONDS = 60;

const seconds = (): number => performance.now() / 1000;

class Sum {
  private readonly row: number[] = Array(ROW_LENGTH).fill(0);
  private weight = 0;
  private weighedAt = 0;

  add(rows: Float64Array, start: number, now: number): void {
    for (let slot = 0; slot < ROW_LENGTH; slot++) add(this.row, slot, rows[start + slot] as number);
    this.weight = this.weightAt(now) + (rows[start + Slot.requests] as number);
    this.weighedAt = now;
  }

  /** Returns the figures so far. `span` is the weight that one request each second would have gathered by now. */
  traffic(now: number, span: number): Traffic {
    const at = (slot: number): number => this.row[slot] as number;
    const responses = STATUS_CLASSES.map((name, index) => [name, at(Slot.classes + index)]);
    let within = 0;
    return {
      requests: at(Slot.requests),
      requestsPerSecond: Math.round((this.weightAt(now) / span) * 1000) / 1000,
      responses: Object.fromEntries(responses),
      bytesIn: at(Slot.bytesIn),
      bytesOut: at(Slot.bytesOut),
      latency: {
        count: at(Slot.requests) - at(Slot.classes),
        totalMs: Math.round(at(Slot.totalMs) * 1000) / 1000,
        within: LATENCY_BOUNDS_MS.map((_, bucket) => {
          within += at(Slot.buckets + bucket);
          return within;
        }),
      },
    };
  }

  private weightAt(now: number): number {
    return this.weight * Math.exp((this.weighedAt - now) / RATE_SECONDS);
  }
}

const UNUSED = new Sum();

export class Totals {
  /** The workers' processor time, in microseconds. */
  readonly cpu = { user: 0, system: 0 };
  private readonly began = seconds();
  private readonly all = new Sum();
  private readonly byVhost = new Map<string, Sum>();

  add({ keys, rows, cpu }: Counts): void {
    const now = seconds();
    for (const [index, key] of keys.entries()) {
      obtain(this.byVhost, key, () => new Sum()).add(rows, index * ROW_LENGTH, now);
      this.all.add(rows, index * ROW_LENGTH, now);
    }
    this.cpu.user += cpu.user;
    this.cpu.system += cpu.system;
  }

  /** Forgets the servers that a reload has dropped. Their requests stay in the total. */
  keepOnly(config: Config): void {
    if (this.byVhost.size === 0) return;
    const kept = new Set(allServers(config).map(vhostKey));
    for (const key of this.byVhost.keys()) if (!kept.has(key)) this.byVhost.delete(key);
  }

  /** Returns the total and each server's figures. Servers with the same name and addresses share an entry. */
  read(config: Config): { total: Traffic; vhosts: VhostStatus[] } {
    const now = seconds();
    const span = RATE_SECONDS * (1 - Math.exp(-Math.max(1, now - this.began) / RATE_SECONDS));
    const unused = UNUSED.traffic(now, span);
    const vhosts = [...new Set(allServers(config).map(vhostKey))].map((key) => {
      const [name = "", addresses = ""] = key.split("\n");
      return { name, addresses, ...(this.byVhost.get(key)?.traffic(now, span) ?? unused) };
    });
    return { total: this.all.traffic(now, span), vhosts };
  }
}
