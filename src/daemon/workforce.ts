import { describeError, Failure } from "../base/errors.ts";
import type { Logger } from "../log/logger.ts";
import type { Sinks } from "../log/sinks.ts";
import { availableCores } from "./cores.ts";
import type { Crew, Orders } from "./crew.ts";
import { identityOf } from "./privileges.ts";
import { setUpCluster, Worker } from "./worker.ts";

const FIRST_DELAY_MS = 50;
const LONGEST_DELAY_MS = 10_000;
/** A worker that lives this long was not dying from the start, so the back-off begins again. */
const HEALTHY_MS = 5000;

/** Like `Promise.all`, but it lets every one finish before it throws. */
async function finishAll(work: readonly Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === "rejected") throw result.reason;
}

/** The workers. They outlive a reload, unless it changes whom they run as. */
export class Workforce implements Crew {
  private readonly workers = new Set<Worker>();
  private readonly sinks: Sinks;
  private readonly log: () => Logger;
  private readonly enqueue: (task: () => Promise<void>) => void;
  private orders: Orders | undefined;
  private delay = FIRST_DELAY_MS;
  private replacement: NodeJS.Timeout | undefined;
  private isStopping = false;

  /** `enqueue` runs a task when no reload is under way. */
  constructor(sinks: Sinks, log: () => Logger, enqueue: (task: () => Promise<void>) => void) {
    this.sinks = sinks;
    this.log = log;
    this.enqueue = enqueue;
    setUpCluster();
  }

  async adopt(orders: Orders): Promise<void> {
    this.orders = orders;
    await finishAll(this.staying().map((worker) => worker.call({ type: "adopt", orders })));
  }

  /** Also brings the workers to their number. New ones listen before old ones go, so no socket closes. */
  async listen(): Promise<void> {
    const { orders } = this;
    if (!orders || this.isStopping) return;
    const identity = identityOf(orders.config);
    const wanted = orders.config.workers === "auto" ? availableCores() : orders.config.workers;
    const kept = this.staying()
      .filter((worker) => worker.identity === identity)
      .slice(0, wanted);
    const surplus = this.staying().filter((worker) => !kept.includes(worker));
    await finishAll([
      ...kept.map((worker) => worker.call({ type: "listen" })),
      ...Array.from({ length: wanted - kept.length }, () => this.hire(orders, identity)),
    ]);
    for (const worker of surplus) worker.dismiss("retire");
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    const workers = [...this.workers];
    for (const worker of workers) worker.dismiss("stop");
    const overdue = ((this.orders?.config.gracefulShutdownTimeout ?? 0) + 2) * 1000;
    const timer = setTimeout(() => {
      for (const worker of workers) worker.kill();
    }, overdue);
    await Promise.all(workers.map(({ ended }) => ended));
    clearTimeout(timer);
  }

  private staying(): Worker[] {
    return [...this.workers].filter(({ isLeaving }) => !isLeaving);
  }

  private async hire(orders: Orders, identity: string): Promise<void> {
    const worker = new Worker(identity, this.sinks, this.log);
    this.workers.add(worker);
    void worker.ended.then((how) => this.bury(worker, how));
    try {
      await worker.ready;
      await worker.call({ type: "adopt", orders });
      await worker.call({ type: "listen" });
      if (worker.hasEnded) throw new Failure(`A worker ended as it started, with ${await worker.ended}.`);
    } catch (error) {
      worker.dismiss("stop");
      throw error;
    }
  }

  private bury(worker: Worker, how: string): void {
    this.workers.delete(worker);
    if (worker.isLeaving || this.isStopping) return;
    if (performance.now() - worker.startedAt > HEALTHY_MS) this.delay = FIRST_DELAY_MS;
    this.log().error({ worker: worker.pid }, "A worker ended with %s, and will be replaced.", how);
    this.replaceLater();
  }

  private replaceLater(): void {
    if (this.replacement) return;
    this.replacement = setTimeout(() => {
      this.replacement = undefined;
      this.enqueue(() =>
        this.listen().catch((error) => {
          this.log().error("Cannot replace a worker: %s", describeError(error));
          this.replaceLater();
        }),
      );
    }, this.delay);
    this.delay = Math.min(2 * this.delay, LONGEST_DELAY_MS);
  }
}
