import cluster, { type Worker as ClusterWorker } from "node:cluster";
import type { LeaseProgram } from "../backend/programs/program.ts";
import { Failure } from "../base/errors.ts";
import { packageRoot } from "../base/package.ts";
import type { Logger } from "../log/logger.ts";
import type { Sinks } from "../log/sinks.ts";
import { nonceKey } from "../site/guard/passwords/nonces.ts";
import type { MonitorLink } from "../status/counters.ts";
import type { Gauges } from "../status/monitor.ts";
import { managed } from "../tls/managed.ts";
import { ticketKeys } from "../tls/ticket-keys.ts";
import { LeaseServer } from "./leases.ts";
import type { WorkerCommand, WorkerMessage } from "./messages.ts";
import type { Snapshot } from "./process-model.ts";
import { workerFolder } from "./start-folder.ts";

/** A worker that takes longer than this over a command is stuck, and is replaced. */
const TIMEOUT_MS = 60_000;
/** The status does not wait longer for a busy worker. */
const POLL_MS = 1000;

/** This setting makes glibc return to the system the 5 MB that a worker uses to compile the program. */
const MALLOC = { MALLOC_MMAP_THRESHOLD_: "131072" };

/** What workers need of the primary. */
export interface Primary {
  readonly sinks: Sinks;
  readonly monitor: MonitorLink;
  readonly leaseProgram: LeaseProgram;
  log(): Logger;
}

export function setUpCluster(): void {
  // By default the primary would accept every connection and hand it over, at half the speed.
  cluster.schedulingPolicy = cluster.SCHED_NONE;
  cluster.setupPrimary({
    exec: `${packageRoot}dist/daemon/worker-main.js`,
    args: [],
    serialization: "advanced",
    // A child that shared our output would switch it to blocking, and a stalled pipe would then stop us.
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
}

/** The primary's end of one worker process. */
export class Worker {
  /** The configuration that the worker was last given. It runs as that one's `User` and `Group`. */
  snapshot: Snapshot;
  readonly startedAt = performance.now();
  /** This resolves with the worker's signal or exit status, once its last message has been read. */
  readonly ended: Promise<string>;
  readonly ready: Promise<void>;
  hasEnded = false;
  needsReplacing = false;
  /** Whether the worker has been told to retire or to stop. */
  isExiting = false;
  private readonly process: ClusterWorker;
  private readonly onReplaceRequest: () => void;
  private gauges: Gauges | undefined;
  private readonly onGauges = new Set<() => void>();
  private onDone: ((failure?: string) => void) | undefined;

  constructor(
    snapshot: Snapshot,
    { sinks, monitor, leaseProgram, log }: Primary,
    onReplaceRequest: () => void,
  ) {
    this.snapshot = snapshot;
    this.onReplaceRequest = onReplaceRequest;
    cluster.setupPrimary({ cwd: workerFolder() });
    this.process = cluster.fork({ ...MALLOC, ...process.env });
    // A message to a worker that has just died fails. Its end is what gets reported.
    this.process.on("error", () => undefined);
    this.process.process.stderr?.on("data", (text) =>
      log().error({ worker: this.pid }, "%s", `${text}`.trimEnd()),
    );
    const leases = new LeaseServer(leaseProgram, (answer) => this.tell(answer));
    this.process.on("message", (message: WorkerMessage) => {
      if (message.type === "log") sinks.write(message.target, Buffer.from(message.lines, "latin1"));
      else if (message.type === "lost")
        sinks.losses.add(message.target, message.count, "the primary fell behind");
      else if (message.type === "replace") this.requestReplacement();
      else if (message.type === "lease" || message.type === "release") leases.receive(message);
      else if (message.type === "counts") monitor.add(message.counts);
      else if (message.type === "gauges") this.notePoll(message.gauges);
      else if (message.type === "status")
        void monitor.read().then((status) => this.tell({ type: "status", status }));
      else if (message.type === "done") this.onDone?.(message.failure);
    });
    this.ended = new Promise((resolve) => {
      this.process.process.on("close", (code, signal) => {
        this.hasEnded = true;
        leases.releaseAll();
        this.onDone?.();
        this.notePoll(undefined);
        resolve(signal ?? `status ${code}`);
      });
    });
    this.ready = this.done();
    this.tell({ type: "certificates", update: managed.all });
  }

  get pid(): number | undefined {
    return this.process.process.pid;
  }

  adopt(snapshot: Snapshot): Promise<void> {
    this.snapshot = snapshot;
    return this.call({ type: "adopt", snapshot, tickets: ticketKeys.seed, nonceKey });
  }

  /** Has the worker bind its sockets. If that fails it is replaced, since `node:cluster` would not share its next one. */
  listen(): Promise<void> {
    return this.call({ type: "listen" }).catch((error) => {
      this.needsReplacing = true;
      throw error;
    });
  }

  /** Resolves once the worker takes no more requests. It exits when its last response has ended. */
  retire(): Promise<void> {
    this.isExiting = true;
    return this.call({ type: "retire" });
  }

  stop(graceMs: number): void {
    this.isExiting = true;
    this.tell({ type: "stop", graceMs });
  }

  /** Returns the worker's gauges, or its last ones if it is too busy to answer. */
  poll(): Promise<Gauges | undefined> {
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.onGauges.delete(finish);
        resolve(this.gauges);
      };
      const timer = setTimeout(finish, POLL_MS);
      this.onGauges.add(finish);
      this.tell({ type: "poll" });
    });
  }

  kill(): void {
    this.process.process.kill("SIGKILL");
  }

  tell(command: WorkerCommand): void {
    void this.ready.then(() => this.hasEnded || this.process.send(command));
  }

  private notePoll(gauges: Gauges | undefined): void {
    this.gauges = gauges;
    for (const finish of this.onGauges) finish();
  }

  private requestReplacement(): void {
    this.needsReplacing = true;
    this.onReplaceRequest();
  }

  /** Sends a command, and waits for its `done`. Calls must not overlap. If the worker dies, this resolves, and so does `ended`. */
  private call(command: WorkerCommand): Promise<void> {
    if (this.hasEnded) return Promise.resolve();
    this.process.send(command);
    return this.done();
  }

  private done(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.kill(), TIMEOUT_MS);
      this.onDone = (failure) => {
        clearTimeout(timer);
        this.onDone = undefined;
        if (failure === undefined) resolve();
        else reject(new Failure(failure));
      };
    });
  }
}
