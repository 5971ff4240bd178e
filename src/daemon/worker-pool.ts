import cluster from "node:cluster";
import { describeError, Failure } from "../base/errors.ts";
import { clashes } from "../config/settle/listens.ts";
import type { Gauges } from "../status/monitor.ts";
import { managed } from "../tls/managed.ts";
import { availableCores } from "./cores.ts";
import { identityOf, workerIds } from "./privileges.ts";
import type { ProcessModel, Snapshot } from "./process-model.ts";
import { type Primary, setUpCluster, Worker } from "./worker.ts";

const FIRST_DELAY_MS = 50;
const MAX_DELAY_MS = 10_000;
/** Once a worker has lived this long, its death resets the back-off. */
const HEALTHY_MS = 5000;
/** A worker that outstays its time to stop by this much is killed. */
const OVERDUE_MS = 2000;

/** Waits as `Promise.all` does, but lets every promise settle before it throws. */
async function finishAll(work: readonly Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === "rejected") throw result.reason;
}

function hasIdentityOf(worker: Worker, { config }: Snapshot): boolean {
  return identityOf(worker.snapshot.config) === identityOf(config);
}

/** Returns the old snapshot without the sockets that clash with the new one's. */
function withoutClashingListens(old: Snapshot, { config }: Snapshot): Snapshot {
  const listens = old.config.listens.filter(
    (held) => !config.listens.some((wanted) => clashes(held, wanted)),
  );
  return { ...old, config: { ...old.config, listens } };
}

interface PoolOwner extends Primary {
  /** Runs a task when no reload is under way. */
  enqueue(task: () => Promise<void>): void;
  noteDeath(): void;
}

/** The worker processes. They outlive a reload, unless it changes whom they run as. */
export class WorkerPool implements ProcessModel {
  private readonly workers = new Set<Worker>();
  private readonly owner: PoolOwner;
  private snapshot: Snapshot | undefined;
  private delay = FIRST_DELAY_MS;
  private replacement: NodeJS.Timeout | undefined;
  private isStopping = false;

  constructor(owner: PoolOwner) {
    this.owner = owner;
    setUpCluster();
    managed.onUpdate = (update) => {
      for (const worker of this.workers) worker.tell({ type: "certificates", update });
    };
  }

  /** Sends the configuration to the workers. One that runs as another user never sees it, and only closes clashing sockets. */
  async adopt(snapshot: Snapshot): Promise<void> {
    this.snapshot = snapshot;
    const snapshotFor = (worker: Worker): Snapshot =>
      hasIdentityOf(worker, snapshot) ? snapshot : withoutClashingListens(worker.snapshot, snapshot);
    await finishAll(this.active().map((worker) => worker.adopt(snapshotFor(worker))));
  }

  listen(): Promise<void> {
    return this.reconcile();
  }

  /** Brings the workers to their number, all listening. New ones listen before old ones go, so no socket closes. */
  private async reconcile(): Promise<void> {
    const { snapshot } = this;
    if (!snapshot || this.isStopping) return;
    const wanted = snapshot.config.workers === "auto" ? availableCores() : snapshot.config.workers;
    const kept = this.active()
      .filter((worker) => hasIdentityOf(worker, snapshot) && !worker.needsReplacing)
      .slice(0, wanted);
    const surplus = this.active().filter((worker) => !kept.includes(worker));
    await finishAll([
      ...kept.map((worker) => worker.listen()),
      ...Array.from({ length: wanted - kept.length }, () => this.spawn(snapshot)),
    ]);
    await finishAll(surplus.map((worker) => worker.retire()));
  }

  async stop(graceMs: number): Promise<void> {
    this.isStopping = true;
    const workers = [...this.workers];
    for (const worker of workers) worker.stop(graceMs);
    const killAll = (): void => {
      for (const worker of workers) worker.kill();
    };
    const timer = Number.isFinite(graceMs) ? setTimeout(killAll, graceMs + OVERDUE_MS) : undefined;
    await Promise.all(workers.map(({ ended }) => ended));
    clearTimeout(timer);
  }

  async poll(): Promise<Gauges[]> {
    const all = await Promise.all([...this.workers].map((worker) => worker.poll()));
    return all.filter((gauges) => gauges !== undefined);
  }

  private active(): Worker[] {
    return [...this.workers].filter(({ isExiting }) => !isExiting);
  }

  private async spawn(snapshot: Snapshot): Promise<void> {
    const { uid, gid } = workerIds(snapshot.config, (message) => this.owner.log().warn("%s", message));
    cluster.setupPrimary({ uid, gid });
    const worker = new Worker(snapshot, this.owner, () => this.replaceLater());
    this.workers.add(worker);
    void worker.ended.then((how) => this.reap(worker, how));
    try {
      await worker.ready;
      await worker.adopt(snapshot);
      await worker.listen();
      if (worker.hasEnded) throw new Failure(`A worker ended as it started, with ${await worker.ended}.`);
    } catch (error) {
      worker.stop(snapshot.config.gracefulShutdownTimeout * 1000);
      throw error;
    }
  }

  private reap(worker: Worker, how: string): void {
    this.workers.delete(worker);
    if (worker.isExiting || this.isStopping) return;
    if (performance.now() - worker.startedAt > HEALTHY_MS) this.delay = FIRST_DELAY_MS;
    this.owner.noteDeath();
    this.owner.log().error({ worker: worker.pid }, "A worker ended with %s, and will be replaced.", how);
    this.replaceLater();
  }

  private replaceLater(): void {
    if (this.replacement) return;
    this.replacement = setTimeout(() => {
      this.replacement = undefined;
      this.owner.enqueue(() =>
        this.reconcile().catch((error) => {
          this.owner.log().error("Cannot replace a worker: %s", describeError(error));
          this.replaceLater();
        }),
      );
    }, this.delay);
    this.delay = Math.min(2 * this.delay, MAX_DELAY_MS);
  }
}
