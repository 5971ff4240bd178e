import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { describeError, errorCode, Failure } from "../base/errors.ts";
import {
  allServers,
  type Config,
  type LogTarget,
  STANDARD_ERROR,
  STANDARD_OUTPUT,
} from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";
import { commandSink } from "./command-sink.ts";
import { countLines, Losses, type Report } from "./losses.ts";
import { fileSink, type Sink, standardSink } from "./sink.ts";
import { readable } from "./terminal.ts";

/** How long a log that the configuration has dropped stays open for the old connections. */
const GRACE_MS = 10_000;

/** Makes `logs/` under the server root for a file that goes there. Any other missing folder is a slip. */
export function makeLogsFolder(file: string, serverRoot: string): void {
  if (dirname(file) === join(serverRoot, "logs")) mkdirSync(dirname(file), { recursive: true });
}

/** The open logs. One process writes them all, so lines from several workers cannot interleave. */
export class Sinks {
  readonly losses: Losses;
  private readonly sinks = new Map<string, Sink>();
  /** Every log that a configuration has named. A worker can write to these and to nothing else. */
  private readonly known = new Set<string>();
  private inForce = new Set<string>();
  private readonly report: Report;
  private readonly isDetached: boolean;
  private serverRoot = "/";

  /** A detached server has no standard error, and writes `logs/error_log` in its place. */
  constructor(report: Report, isDetached: boolean) {
    this.report = report;
    this.isDetached = isDetached;
    this.losses = new Losses(report);
  }

  /** Opens a configuration's logs, files afresh so that they can be rotated. Throws if a new one fails. */
  open(config: Config): void {
    this.serverRoot = config.serverRoot;
    const targets = new Map<string, LogTarget>();
    for (const { settings, accessLogs } of allServers(config)) {
      targets.set(settings.errorLog.name, settings.errorLog);
      for (const { target } of accessLogs) targets.set(target.name, target);
    }
    for (const target of targets.values()) this.openTarget(target);
    this.inForce = new Set(targets.keys());
    this.closeUnusedLater();
  }

  write(name: string, lines: Buffer): void {
    try {
      if (!this.sinks.has(name) && (this.known.has(name) || isStandard(name))) {
        this.sinks.set(name, this.create(name));
        this.closeUnusedLater();
      }
      const loss = this.sinks.get(name)?.write(lines);
      if (loss) this.losses.add(name, countLines(loss.lines), loss.reason);
    } catch (error) {
      this.losses.add(name, countLines(lines), describeError(error));
    }
  }

  /** Waits for the pipes to empty, but not for long. The error log goes last, to tell of the others. */
  async close(errorLog: string): Promise<void> {
    for (const isLast of [false, true]) {
      const names = [...this.sinks.keys()].filter(
        (name) => (name === errorLog || name === STANDARD_ERROR) === isLast,
      );
      await Promise.all(names.map((name) => this.closeSink(name)));
      this.losses.flush();
    }
  }

  private openTarget({ name, at }: LogTarget): void {
    const old = this.sinks.get(name);
    try {
      if (old && !(this.fileOf(name) && old.needsReopening())) return;
      this.sinks.set(name, this.create(name));
      this.known.add(name);
      void old?.close();
    } catch (error) {
      const reason = errorCode(error) === "ENXIO" ? "nothing reads from it" : describeError(error);
      const message = `${at ? `${formatPosition(at)}: ` : ""}Cannot open the log ${this.fileOf(name) ?? name}: ${reason}.`;
      if (!old) throw new Failure(message);
      this.report(`${message} The file that is already open is kept.`);
    }
  }

  private fileOf(name: string): string | undefined {
    if (name === STANDARD_ERROR) return this.isDetached ? join(this.serverRoot, "logs/error_log") : undefined;
    return name.startsWith("/") ? name : undefined;
  }

  private create(name: string): Sink {
    const file = this.fileOf(name);
    if (file) {
      makeLogsFolder(file, this.serverRoot);
      return fileSink(file);
    }
    if (name === STANDARD_OUTPUT) return standardSink(process.stdout);
    if (name === STANDARD_ERROR) {
      const sink = standardSink(process.stderr);
      return process.stderr.isTTY ? readable(sink) : sink;
    }
    return commandSink(name.slice(1), this.serverRoot, (stream, output) =>
      this.write(stream === 1 ? STANDARD_OUTPUT : STANDARD_ERROR, output),
    );
  }

  private closeUnusedLater(): void {
    setTimeout(() => {
      for (const name of this.sinks.keys())
        if (!this.inForce.has(name) && !isStandard(name)) void this.closeSink(name);
    }, GRACE_MS).unref();
  }

  private async closeSink(name: string): Promise<void> {
    const sink = this.sinks.get(name);
    this.sinks.delete(name);
    const loss = await sink?.close();
    if (loss) this.losses.add(name, countLines(loss.lines), loss.reason);
  }
}

function isStandard(name: string): boolean {
  return name === STANDARD_OUTPUT || name === STANDARD_ERROR;
}
