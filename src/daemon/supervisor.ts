import { CertificateManager } from "../acme/manager.ts";
import { Programs } from "../backend/programs/programs.ts";
import { formatEndpoint } from "../base/address.ts";
import { chooseResolver } from "../base/dns/choose.ts";
import { isEmbedded } from "../base/embedded.ts";
import { describeError, Failure } from "../base/errors.ts";
import { type LineUse, refuseLostLines } from "../config/compat/reload.ts";
import type { Loaded } from "../config/load.ts";
import type { Config } from "../config/model/config.ts";
import { formatProblem } from "../config/problem.ts";
import type { KeysInForce } from "../config/settle/key-pairs.ts";
import { clashes, listenKey } from "../config/settle/listens.ts";
import { diagnose, WARNING_CHECKS } from "../inspect/checks/findings.ts";
import { bind } from "../listener/bind.ts";
import { Batches } from "../log/batches.ts";
import { errorLayout } from "../log/error-format.ts";
import { type Logger, logProblem, type OpenLogger } from "../log/logger.ts";
import { closing } from "../log/sink.ts";
import { type OpenSink, Sinks } from "../log/sinks.ts";
import type { MonitorLink } from "../status/counters.ts";
import { Monitor } from "../status/monitor.ts";
import type { Status } from "../status/status.ts";
import { configuredBackends, programPolicyOf, serverOfProgram } from "./backends.ts";
import type { Controls, ReloadOutcome } from "./control.ts";
import { refuseLostNames } from "./lost-names.ts";
import { defaultPidFile, PidFile } from "./pid-file.ts";
import { dropPrivileges, identityOf, isRoot, userIdOf } from "./privileges.ts";
import type { ProcessModel, Snapshot } from "./process-model.ts";
import { SingleProcess } from "./single-process.ts";
import { WorkerPool } from "./worker-pool.ts";

/** A configuration as it was just read. */
export type LoadedSnapshot = Loaded & Pick<Snapshot, "hosts">;

export interface RunOptions {
  /** Whether this process serves by itself, as under `-X`. */
  readonly isSingleProcess: boolean;
  /** Whether the server has left its terminal, as under `--daemon`. */
  readonly isDetached: boolean;
  /** Whether the configuration is generated, as for `vhostd serve`, so that there is no file to add a line to. */
  readonly isGenerated: boolean;
  /** Reads the configuration again. */
  read(keys: KeysInForce): Promise<LoadedSnapshot>;
  /** The commands that `-k` may send to the control socket. */
  readonly controls?: Controls;
  /** This hook and the next let a program that embeds the server take its logs. */
  readonly openSink?: OpenSink;
  readonly openLogger?: OpenLogger;
}

/** The primary process's part: it starts, reloads and stops the server, one of these at a time. */
export class Supervisor {
  private readonly options: RunOptions;
  private readonly sinks: Sinks;
  private readonly batches: Batches;
  private readonly processes: ProcessModel;
  private readonly monitor = new Monitor();
  private readonly certificates = new CertificateManager(() => this.log());
  private readonly programs = new Programs((program, message) =>
    this.log(serverOfProgram(this.inForce.config, program)).error("%s", message),
  );
  private inForce: Snapshot;
  private lineUse: LineUse = { problems: [] };
  private pidFile: PidFile | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private stopped: Promise<void> | undefined;
  private logsNotReopened: readonly string[] = [];

  constructor(snapshot: Snapshot, options: RunOptions) {
    this.inForce = snapshot;
    this.options = options;
    this.sinks = new Sinks(snapshot.config, options.isDetached, options.openSink);
    this.batches = new Batches(
      (target, lines) => this.sinks.write(target, Buffer.from(lines, "latin1")),
      options.openLogger,
    );
    const monitor: MonitorLink = {
      add: (counts) => this.monitor.totals.add(counts),
      read: () => this.status(),
    };
    this.processes = options.isSingleProcess
      ? new SingleProcess(this.batches, monitor, this.programs.lease)
      : new WorkerPool({
          sinks: this.sinks,
          monitor,
          leaseProgram: this.programs.lease,
          log: () => this.log(),
          enqueue: (task) => void this.enqueue(task),
          noteDeath: () => this.monitor.workerDeaths++,
        });
  }

  /** The configuration in force. */
  get config(): Config {
    return this.inForce.config;
  }

  /** Starts the server, and resolves once it listens. If it throws, call `stop`. */
  start(loaded: Loaded): Promise<void> {
    return this.enqueue(async () => {
      const { config } = this.inForce;
      const findings = diagnose(loaded, WARNING_CHECKS);
      this.lineUse = loaded;
      this.sinks.open(config);
      await this.adopt(this.inForce);
      this.usePidFile(this.pidFileFor(config));
      if (this.options.isSingleProcess && !isEmbedded()) {
        if (config.acme) this.certificates.prepareFor(config.acme, userIdOf(config));
        dropPrivileges(config);
      }
      this.certificates.follow(config);
      for (const finding of findings) logProblem(this.log(), finding);
      this.warnOfRoot();
    });
  }

  /** Reloads the configuration, or keeps the old one if the new one is bad. The logs are reopened either way. */
  reload(): Promise<ReloadOutcome> {
    return this.enqueue(async () => {
      if (this.stopped) return { succeeded: false, problems: [], verdict: "The server is stopping." };
      const { succeeded, problems } = await this.readAndSwitch().catch((error) => {
        this.reopenLogs();
        this.log().error("%s", describeError(error));
        return { succeeded: false, problems: describeError(error).split("\n") };
      });
      const verdict = succeeded
        ? `Reloaded. Listening on ${listening(this.inForce.config)}.`
        : "The reload failed, and the old configuration stays in force.";
      this.log()[succeeded ? "info" : "error"]("%s", verdict);
      this.batches.flush();
      this.monitor.noteReload(succeeded, succeeded ? [] : problems);
      return { succeeded, problems: [...problems, ...this.logsNotReopened], verdict };
    });
  }

  async status(): Promise<Status> {
    const gauges = await this.processes.poll();
    const { config } = this.inForce;
    return this.monitor.status(config, gauges, configuredBackends(config), this.programs.status());
  }

  /** Stops, gives responses `graceMs` to finish, and writes the logs out. A later call may shorten the time. */
  stop(graceMs = this.inForce.config.gracefulShutdownTimeout * 1000): Promise<void> {
    this.certificates.stop();
    const deadline = performance.now() + graceMs;
    const ended = this.processes.stop(graceMs).then(() => this.programs.stop(deadline - performance.now()));
    this.stopped ??= ended.then(async () => {
      this.batches.flush();
      await this.sinks.close();
      this.removePidFile();
    });
    return this.stopped;
  }

  /** Stops without waiting for responses or for stalled logs. What those logs lose is still counted. */
  stopNow(): Promise<void> {
    closing.hurry();
    return this.stop(0);
  }

  /**
   * Apache's graceful stop: only a `GracefulShutdownTimeout` line above 0 limits it. `released` settles once the
   * ports and the PID file are free for another server.
   */
  stopGracefully(): { released: Promise<void>; stopped: Promise<void> } {
    const { main, gracefulShutdownTimeout: seconds } = this.inForce.config;
    const isLimited = main.lines.has("GracefulShutdownTimeout") && seconds > 0;
    const stopped = this.stop(isLimited ? seconds * 1000 : Number.POSITIVE_INFINITY);
    // A worker answers messages in order, so it has closed its sockets by the time that it answers this one.
    return { released: this.processes.poll().then(() => this.removePidFile()), stopped };
  }

  removePidFile(): void {
    this.usePidFile(undefined);
  }

  /** Returns a server's error log. */
  log(server = this.inForce.config.main): Logger {
    const { errorLog, logLevel } = server.settings;
    return this.batches.openLogger(errorLog.name, logLevel, errorLayout(server));
  }

  private enqueue<Result>(task: () => Promise<Result>): Promise<Result> {
    const done = this.queue.then(task);
    this.queue = done.catch(() => undefined);
    return done;
  }

  /** Reads the configuration again, and puts it in force if it can be used. Returns its errors, or else its warnings. */
  private async readAndSwitch(): Promise<Omit<ReloadOutcome, "verdict">> {
    const { keyPairs } = this.inForce.config;
    const loaded = await this.options.read({ keyPairs, mayBeUnreadable: this.options.isSingleProcess });
    const findings = diagnose(loaded, WARNING_CHECKS);
    if (loaded.config) {
      refuseLostLines(this.lineUse, loaded);
      await this.switchTo({ config: loaded.config, hosts: loaded.hosts });
      this.lineUse = loaded;
    } else this.reopenLogs();
    for (const finding of findings) logProblem(this.log(), finding);
    const shown = findings.filter(({ severity }) => severity === (loaded.config ? "warning" : "error"));
    return { succeeded: loaded.config !== undefined, problems: shown.map(formatProblem) };
  }

  /** Puts a configuration in force. Everything that is likely to fail is done before the first request sees it. */
  private async switchTo(next: Snapshot): Promise<void> {
    const old = this.inForce;
    await refuseLostNames(old.config, next.config, chooseResolver(next.hosts));
    await probeNewPorts(next.config, old.config);
    if (this.stopped) throw new Failure("The server is stopping.");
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
    this.certificates.follow(next.config);
    this.monitor.totals.keepOnly(next.config);
    this.reopenLogs(opened);
    this.usePidFile(pidFile);
    if (this.options.isSingleProcess && !isEmbedded() && identityOf(next.config) !== identityOf(old.config)) {
      this.log().warn("Under -X, a change of User or Group takes effect only at the next start.");
    }
    this.warnOfRoot();
  }

  private async adopt(snapshot: Snapshot): Promise<void> {
    this.programs.adopt(programPolicyOf(snapshot.config));
    await this.processes.adopt(snapshot);
    await this.processes.listen();
  }

  private async adoptOrRollBack(next: Snapshot, old: Snapshot): Promise<void> {
    try {
      await this.adopt(next);
    } catch (error) {
      await this.adopt(old);
      throw error;
    }
  }

  private warnOfRoot(): void {
    if (!isRoot() || (this.inForce.config.user && !isEmbedded())) return;
    const fix = this.options.isGenerated ? "Run vhostd as another user" : 'Add a line such as "User nobody"';
    this.log().warn("Requests are served as root. %s.", fix);
  }

  private reopenLogs(justOpened?: ReadonlySet<string>): void {
    this.batches.flush();
    this.logsNotReopened = this.sinks.reopen(this.inForce.config, justOpened);
  }

  /** Writes the configuration's PID file, unless it is the one in use. */
  private pidFileFor(config: Config): PidFile | undefined {
    const path = config.pidFile ?? (this.options.isDetached ? defaultPidFile(config) : undefined);
    if (path === this.pidFile?.path) return this.pidFile;
    const { controls } = this.options;
    if (path === undefined || !controls) return undefined;
    const pidFile = new PidFile(path, config.serverRoot);
    pidFile.listen(controls, (message) => this.log().warn("%s", message));
    return pidFile;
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
async function probeNewPorts({ listens }: Config, old: Config): Promise<void> {
  const held = new Set(old.listens.map(listenKey));
  for (const listen of listens) {
    if (held.has(listenKey(listen)) || old.listens.some((other) => clashes(listen, other))) continue;
    (await bind(listen)).close();
  }
}
