/** Tells the operator something, by way of any log but the one that is `failing`. */
export type Report = (message: string, failing?: string) => void;

const INTERVAL_MS = 10_000;

export function countLines(lines: Buffer | string): number {
  let count = 0;
  for (let at = lines.indexOf("\n"); at >= 0; at = lines.indexOf("\n", at + 1)) count++;
  return count;
}

/** Counts the lines that logs could not take. The first loss is reported at once, the rest at intervals. */
export class Losses {
  private counts = new Map<string, { lines: number; reason: string }>();
  private timer: NodeJS.Timeout | undefined;
  private readonly report: Report;

  constructor(report: Report) {
    this.report = report;
  }

  add(target: string, count: number, reason: string): void {
    this.counts.set(target, { lines: count + (this.counts.get(target)?.lines ?? 0), reason });
    if (!this.timer) this.flush();
  }

  flush(): void {
    const { counts } = this;
    this.counts = new Map();
    clearTimeout(this.timer);
    this.timer = counts.size > 0 ? setTimeout(() => this.flush(), INTERVAL_MS).unref() : undefined;
    for (const [target, { lines, reason }] of counts) {
      this.report(
        `Dropped ${lines} ${lines === 1 ? "line" : "lines"} of the log ${target}: ${reason}.`,
        target,
      );
    }
  }
}
