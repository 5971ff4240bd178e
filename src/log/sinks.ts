import { join } from "node:path";
import { descriptorAdvice } from "../base/descriptors.ts";
import { describeError, errorCode, Failure } from "../base/errors.ts";
import { type Config, type LogTarget, STANDARD_ERROR, STANDARD_OUTPUT } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";
import { CommandSink } from "./command-sink.ts";
import { errorLayout } from "./error-format.ts";
import { FileSinks } from "./file-sinks.ts";
import { createLogger } from "./logger.ts";
import { countLines, Losses } from "./losses.ts";
import type { Loss, Sink } from "./sink.ts";
import { logTargets, makeLogsFolder } from "./targets.ts";
import { readable } from "./terminal.ts";

/** How long a log that the configuration has dropped stays open for the old connections. */
const GRACE_MS = 10_000;
/** A dropped log's command waits only this long, for the lines on their way. A later line starts it again. */
const COMMAND_GRACE_MS = 250;

/** Returns an embedding program's own sink for a log, or undefined to have the log opened as usual. */
export type OpenSink = (name: string) => Sink | undefined;

/** The open logs. One process writes them all, so lines from several workers cannot interleave. */
export class Sinks {
  readonly losses = new Losses(
    (message) => this.warn(message),
    (message) => this.warn(message, STANDARD_ERROR),
  );
  private readonly files = new FileSinks();
  private readonly sinks = new Map<string, Sink>();
  private readonly closing = new Set<Promise<void>>();
  /** Every log that a configuration has named. A worker can write to these and to nothing else. */
  private readonly known = new Set([STANDARD_OUTPUT, STANDARD_ERROR]);
  private readonly isDetached: boolean;
  private readonly openSink: OpenSink | undefined;
  private config: Config;

  /**
   * `isDetached` says that the server has no standard streams, and writes `logs/access_log` and `logs/error_log` in
   * their place.
   */
  constructor(config: Config, isDetached: boolean, openSink?: OpenSink) {
    this.openSink = openSink;
    this.config = config;
    this.isDetached = isDetached;
  }

  /** Opens those of a configuration's logs that are not open yet, all or none, and returns their names. */
  open(config: Config): Set<string> {
    const opened = new Set<string>();
    for (const target of logTargets(config)) {
      if (this.sinks.has(target.name)) continue;
      try {
        this.sinks.set(target.name, this.create(target.name, config));
        opened.add(target.name);
      } catch (error) {
        this.discard(opened);
        throw new Failure(this.describeFault(target, error));
      }
    }
    for (const name of opened) this.known.add(name);
    return opened;
  }

  /** Closes logs that are no longer wanted. */
  discard(names: Iterable<string>): void {
    for (const name of names) if (!isStandard(name)) void this.closeSink(name);
  }

  /**
   * Puts a configuration in force: opens its files afresh, so that they can be rotated, and restarts its commands.
   * Returns what went wrong.
   */
  reopen(config: Config, justOpened?: ReadonlySet<string>): string[] {
    const faults: string[] = [];
    this.config = config;
    for (const target of logTargets(config)) {
      const old = this.sinks.get(target.name);
      if (!old || justOpened?.has(target.name)) continue;
      old.restart?.();
      if (!this.fileOf(target.name, config)) continue;
      try {
        this.sinks.set(target.name, this.create(target.name, config));
        void this.finish(target.name, old.close());
      } catch (error) {
        faults.push(`${this.describeFault(target, error)} The file that is already open is kept.`);
      }
    }
    this.discardUnused(COMMAND_GRACE_MS, (name) => name.startsWith("|"));
    this.discardUnused(GRACE_MS);
    for (const fault of faults) this.warn(fault);
    return faults;
  }

  write(name: string, lines: Buffer): void {
    this.count(name, this.tryWrite(name, lines));
  }

  /** Closes every log, with a short wait for pipes to empty. The error log goes last, to report the others' losses. */
  async close(): Promise<void> {
    const errorLog = this.config.main.settings.errorLog.name;
    const stages = [
      (name: string) => name !== errorLog && !isStandard(name),
      (name: string) => name !== errorLog && name !== STANDARD_ERROR,
      (name: string) => name !== STANDARD_ERROR,
      () => true,
    ];
    for (const isDue of stages) {
      for (const name of [...this.sinks.keys()].filter(isDue)) void this.closeSink(name);
      await Promise.all(this.closing);
      if (!this.sinks.has(errorLog) && !isStandard(errorLog)) this.known.delete(errorLog);
      this.losses.flush(true);
    }
  }

  private tryWrite(name: string, lines: Buffer): Loss | undefined {
    try {
      if (!this.sinks.has(name) && this.known.has(name)) {
        this.sinks.set(name, this.create(name, this.config));
        this.discardUnused(GRACE_MS);
      }
      const sink = this.sinks.get(name);
      return sink ? sink.write(lines) : { lines, reason: "it is not open" };
    } catch (error) {
      return { lines, reason: describeError(error) };
    }
  }

  private count(name: string, loss: Loss | undefined): void {
    if (loss) this.losses.add(name, countLines(loss.lines), loss.reason);
  }

  /** Writes a warning at once, with no batch, and returns whether it could. */
  private warn(message: string, name = this.config.main.settings.errorLog.name): boolean {
    let loss: Loss | undefined;
    const add = (line: string): void => {
      loss = this.tryWrite(name, Buffer.from(line, "latin1"));
    };
    const { main } = this.config;
    createLogger({ add }, main.settings.logLevel, errorLayout(main)).warn("%s", message);
    return !loss;
  }

  private describeFault({ name, at }: LogTarget, error: unknown): string {
    const reason = errorCode(error) === "ENXIO" ? "nothing reads from it" : describeError(error);
    const file = this.fileOf(name, this.config) ?? name;
    const advice = descriptorAdvice(error);
    return `${at ? `${formatPosition(at)}: ` : ""}Cannot open the log ${file}: ${reason}.${advice ? ` ${advice}.` : ""}`;
  }

  private fileOf(name: string, { serverRoot }: Config): string | undefined {
    if (name === STANDARD_ERROR) return this.isDetached ? join(serverRoot, "logs/error_log") : undefined;
    if (name === STANDARD_OUTPUT) return this.isDetached ? join(serverRoot, "logs/access_log") : undefined;
    return name.startsWith("/") ? name : undefined;
  }

  private create(name: string, config: Config): Sink {
    const own = this.openSink?.(name);
    if (own) return own;
    const file = this.fileOf(name, config);
    try {
      if (file) makeLogsFolder(file, config.serverRoot);
      if (file) return this.files.path(file);
    } catch (error) {
      // A detached server that named no access log must not fail because the default file cannot be opened.
      if (name !== STANDARD_OUTPUT) throw error;
    }
    if (name === STANDARD_OUTPUT) return this.files.standard(process.stdout);
    if (name === STANDARD_ERROR) {
      const sink = this.files.standard(process.stderr);
      return process.stderr.isTTY ? readable(sink) : sink;
    }
    return new CommandSink(name.slice(1), {
      folder: config.serverRoot,
      forward: (stream, lines) => this.write(stream === 1 ? STANDARD_OUTPUT : STANDARD_ERROR, lines),
      onExit: (how) => {
        const isErrorLog = name === this.config.main.settings.errorLog.name;
        const message = `The command of the log ${name} ended with ${how}, and will be started again.`;
        this.warn(message, isErrorLog ? STANDARD_ERROR : undefined);
      },
    });
  }

  private discardUnused(wait: number, isDue = (_name: string) => true): void {
    setTimeout(() => {
      const used = new Set(logTargets(this.config).map(({ name }) => name));
      this.discard([...this.sinks.keys()].filter((name) => !used.has(name) && isDue(name)));
    }, wait).unref();
  }

  private async closeSink(name: string): Promise<void> {
    const sink = this.sinks.get(name);
    this.sinks.delete(name);
    if (sink) await this.finish(name, sink.close());
  }

  private async finish(name: string, closing: Promise<Loss | undefined>): Promise<void> {
    const closed = closing.then((loss) => this.count(name, loss));
    this.closing.add(closed);
    await closed;
    this.closing.delete(closed);
  }
}

function isStandard(name: string): boolean {
  return name === STANDARD_OUTPUT || name === STANDARD_ERROR;
}
