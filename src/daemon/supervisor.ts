import { formatEndpoint } from "../base/address.ts";
import { describeError } from "../base/errors.ts";
import type { Loaded } from "../config/load.ts";
import type { Config } from "../config/model/config.ts";
import type { KeysInForce } from "../config/settle/key-pairs.ts";
import { clashes, listenKey } from "../config/settle/listens.ts";
import { diagnose, WARNING_CHECKS } from "../diagnose/checks/findings.ts";
import { chooseResolver } from "../dns/choose.ts";
import { bind } from "../listener/bind.ts";
import { Batches } from "../log/batches.ts";
import { createLogger, type Logger, logProblem } from "../log/logger.ts";
import { Sinks } from "../log/sinks.ts";
import { refuseLostNames } from "./lost-names.ts";
import { defaultPidFile, PidFile } from "./pid-file.ts";
import { dropPrivileges, identityOf, isRoot } from "./privileges.ts";
import type { ProcessModel, Snapshot } from "./process-model.ts";
import { SingleProcess } from "./single-process.ts";
import { WorkerPool } from "./worker-pool.ts";

/** A configuration as it was just read. */
export type LoadedSnapshot = Loaded & Pick<Snapshot, "hosts">;

export interface RunOptions {
  /** `-X` */
  readonly isSingleProcess: boolean;
  /** `--daemon` */
  readonly isDetached: boolean;
  /** Whether the configuration is generated, as for `vhostd serve`, so that there is no file to add a line to. */
  readonly isGenerated: boolean;
}

/** The primary's work: start, reload and stop, one at a time. */
export class Supervisor {
  private readonly options: RunOptions;
  private readonly sinks: Sinks;
  private readonly batches: Batches;
  private readonly processes: ProcessModel;
  private inForce: Snapshot;
  private pidFile: PidFile | undefined;
  private queue: Promise<void> = Promise.resolve();
  private isStopping = false;

  constructor(snapshot: Snapshot, options: RunOptions) {
    this.inForce = snapshot;
    this.options = options;
    this.sinks = new Sinks(snapshot.config, options.isDetached);
    this.batches = new Batches((target, lines) => this.sinks.write(target, Buffer.from(lines, "latin1")));
    this.processes = options.isSingleProcess
      ? new SingleProcess(this.batches)
      : new WorkerPool(
          this.sinks,
          () => this.log(),
          (task) => void this.enqueue(task),
        );
  }

  /** Settles once the server listens. If it throws, call `stop`. */
  start(loaded: Loaded): Promise<void> {
    return this.enqueue(async () => {
      const { config } = this.inForce;
      const findings = diagnose(loaded, WARNING_CHECKS);
      this.sinks.open(config);
      await this.processes.adopt(this.inForce);
      await this.processes.listen();
      this.usePidFile(this.pidFileFor(config));
      if (this.options.isSingleProcess) dropPrivileges(config);
      for (const finding of findings) logProblem(this.log(), finding);
      this.warnOfRoot();
    });
  }

  /** Keeps the configuration in force if the new one is bad, and reopens the logs either way. */
  reload(read: (keys: KeysInForce) => Promise<LoadedSnapshot>): Promise<void> {
    return this.enqueue(async () => {
      if (this.isStopping) return;
      try {
        const { keyPairs } = this.inForce.config;
        const loaded = await read({ keyPairs, mayBeUnreadable: this.options.isSingleProcess });
        const findings = diagnose(loaded, WARNING_CHECKS);
        if (loaded.config) await this.switchTo({ config: loaded.config, hosts: loaded.hosts });
        else this.reopenLogs();
        for (const finding of findings) logProblem(this.log(), finding);
        if (loaded.config) return this.log().info("Reloaded. Listening on %s.", listening(loaded.config));
      } catch (error) {
        this.reopenLogs();
        this.log().error("%s", describeError(error));
      }
      this.log().error("The reload failed, and the old configuration stays in force.");
    });
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.processes.stop();
    this.batches.flush();
    await this.sinks.close();
    this.removePidFile();
  }

  removePidFile(): void {
    this.usePidFile(undefined);
  }

  /** The main server's error log. */
  log(): Logger {
    const { errorLog, logLevel } = this.inForce.config.main.settings;
    return createLogger(this.batches.for(errorLog.name), logLevel);
  }

  private enqueue(task: () => Promise<void>): Promise<void> {
    const done = this.queue.then(task);
    this.queue = done.catch(() => undefined);
    return done;
  }

  /** Everything that is likely to fail comes before the first request sees the new configuration. */
  private async switchTo(next: Snapshot): Promise<void> {
    const old = this.inForce;
    await refuseLostNames(old.config, next.config, chooseResolver(next.hosts));
    await probe(next.config, old.config);
    if (this.isStopping) return;
    const opened = this.sinks.open(next.config);
    let pidFile = this.pidFile;
    try {
      pidFile = this.pidFileFor(next.config);
      await this.adoptOrRollBack(next, old);
    } catch (error) {
      if (pidFile !== this.pidFile) pidFile?.remove();
      this.sinks.discard(opened);
      throw error;
    }
    this.inForce = next;
    this.reopenLogs(opened);
    this.usePidFile(pidFile);
    if (this.options.isSingleProcess && identityOf(next.config) !== identityOf(old.config)) {
      this.log().warn("Under -X, a change of User or Group takes effect only at the next start.");
    }
    this.warnOfRoot();
  }

  private async adoptOrRollBack(next: Snapshot, old: Snapshot): Promise<void> {
    try {
      await this.processes.adopt(next);
      await this.processes.listen();
    } catch (error) {
      await this.processes.adopt(old);
      await this.processes.listen();
      throw error;
    }
  }

  private warnOfRoot(): void {
    if (!isRoot() || this.inForce.config.user) return;
    const fix = this.options.isGenerated ? "Run vhostd as another user" : 'Add a line such as "User nobody"';
    this.log().warn("Requests are served as root. %s.", fix);
  }

  private reopenLogs(justOpened?: ReadonlySet<string>): void {
    this.batches.flush();
    this.sinks.reopen(this.inForce.config, justOpened);
  }

  /** Writes the configuration's PID file, unless it is the one in use. */
  private pidFileFor(config: Config): PidFile | undefined {
    const path = config.pidFile ?? (this.options.isDetached ? defaultPidFile(config) : undefined);
    if (path === this.pidFile?.path) return this.pidFile;
    return path === undefined ? undefined : new PidFile(path, config.serverRoot);
  }

  private usePidFile(next: PidFile | undefined): void {
    if (next !== this.pidFile) this.pidFile?.remove();
    this.pidFile = next;
  }
}

export function listening({ listens }: Config): string {
  return listens.map(formatEndpoint).join(", ");
}

/** Binds each new socket and lets it go, so that a busy one is found before anything has changed. */
async function probe({ listens }: Config, old: Config): Promise<void> {
  const held = new Set(old.listens.map(listenKey));
  for (const listen of listens) {
    if (held.has(listenKey(listen)) || old.listens.some((other) => clashes(listen, other))) continue;
    (await bind(listen)).close();
  }
}
