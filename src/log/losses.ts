/** Tells the operator something. Returns false if there was nowhere to write it. */
export type ReportLoss = (message: string) => boolean;

const INTERVAL_MS = 10_000;
const RETRY_MS = 500;

export function countLines(lines: Buffer | string): number {
  let count = 0;
  for (let at = lines.indexOf("\n"); at >= 0; at = lines.indexOf("\n", at + 1)) count++;
  return count;
}

interface LossCount {
  lines: number;
  reason: string;
  /** The count that was last reported to `fallback`, and when. */
  told?: { readonly lines: number; readonly at: number };
}

/**
 * Counts the lines that logs could not take. The first loss is reported at once, the rest at intervals.
 * A count that cannot be reported is kept until it can, and meanwhile `fallback` hears its running total.
 */
export class Losses {
  private readonly counts = new Map<string, LossCount>();
  private timer: NodeJS.Timeout | undefined;
  private readonly report: ReportLoss;
  private readonly fallback: ReportLoss;

  constructor(report: ReportLoss, fallback: ReportLoss) {
    this.report = report;
    this.fallback = fallback;
  }

  add(target: string, lines: number, reason: string): void {
    const count = this.counts.get(target);
    this.counts.set(target, { ...count, lines: lines + (count?.lines ?? 0), reason });
    if (!this.timer) this.flush();
  }

  flush(isLast = false): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.counts.size === 0) return;
    for (const [target, count] of this.counts) {
      const { lines, reason, told } = count;
      const message = `Dropped ${lines} ${lines === 1 ? "line" : "lines"} of the log ${target}: ${reason}.`;
      const isDue = !told || (told.lines < lines && (isLast || performance.now() - told.at > INTERVAL_MS));
      if (this.report(message)) this.counts.delete(target);
      else if (isDue && this.fallback(message)) count.told = { lines, at: performance.now() };
    }
    this.timer = setTimeout(() => this.flush(), this.counts.size > 0 ? RETRY_MS : INTERVAL_MS).unref();
  }
}
