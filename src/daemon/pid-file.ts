import { spawnSync } from "node:child_process";
import {
  closeSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readdirSync,
  type Stats,
  statSync,
  unlinkSync,
  writeSync,
} from "node:fs";
import type { Server } from "node:net";
import { dirname, join } from "node:path";
import { describeError, Failure } from "../base/errors.ts";
import { readOrNothing } from "../base/files.ts";
import type { Globals } from "../config/model/config.ts";
import { makeLogsFolder } from "../log/targets.ts";
import { type Controls, openControl, socketPath } from "./control.ts";

export function defaultPidFile({ serverRoot }: Globals): string {
  return join(serverRoot, "logs/httpd.pid");
}

/**
 * Returns whether a file lies in a folder of `/run`. That is emptied at each boot, so the start makes the folder, as
 * `apache2ctl` does.
 */
export function isInRuntimeFolder(path: string): boolean {
  return /^(\/var)?\/run\/[^/]+\/[^/]+$/.test(path);
}

function isSameFile(path: string, other: Stats): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.ino === other.ino && stats.dev === other.dev;
}

/**
 * Returns whether a process is the PID file's server, which holds the file open. Where that cannot be seen, its
 * title decides.
 */
export function isServerOf(pid: number, pidFile: Stats): boolean {
  const folder = `/proc/${pid}`;
  try {
    return readdirSync(`${folder}/fd`).some((name) => isSameFile(`${folder}/fd/${name}`, pidFile));
  } catch {
    const title = existsSync("/proc/self")
      ? readOrNothing(`${folder}/cmdline`)
      : spawnSync("ps", ["-o", "args=", "-p", `${pid}`]).stdout;
    return /^vhostd\b(?! worker)/.test(`${title}`);
  }
}

/** Returns the server that a PID file names, unless the file is missing or stale. */
export function runningServer(path: string): { pid: number; stats: Stats } | undefined {
  const text = readOrNothing(path).trim();
  const stats = /^[1-9]\d{0,8}$/.test(text) ? statSync(path, { throwIfNoEntry: false }) : undefined;
  return stats && isServerOf(Number(text), stats) ? { pid: Number(text), stats } : undefined;
}

export class PidFile {
  readonly path: string;
  private control: Server | undefined;
  private readonly descriptor: number;

  constructor(path: string, serverRoot: string) {
    const other = runningServer(path);
    if (other && other.pid !== process.pid)
      throw new Failure(`vhostd is already running as process ${other.pid}, says ${path}.`);
    this.path = path;
    try {
      makeLogsFolder(path, serverRoot);
      if (isInRuntimeFolder(path)) mkdirSync(dirname(path), { recursive: true });
      this.descriptor = openSync(path, "w", 0o644);
      writeSync(this.descriptor, `${process.pid}\n`);
    } catch (error) {
      throw new Failure(`Cannot write the PidFile ${path}: ${describeError(error)}.`);
    }
  }

  /** Opens the control socket beside the file, until `remove`. A device such as /dev/null gets none. */
  listen(controls: Controls, warn: (message: string) => void): void {
    if (!fstatSync(this.descriptor).isFile()) return;
    this.control = openControl(this.path, controls, (error) =>
      warn(`Cannot listen at ${socketPath(this.path)}, so -k gets no answers: ${describeError(error)}.`),
    );
  }

  /** Removes the file. A process that has given up root may not be allowed to, and then leaves it empty. */
  remove(): void {
    this.control?.close();
    const stats = fstatSync(this.descriptor);
    try {
      if (stats.isFile() && isSameFile(this.path, stats)) unlinkSync(this.path);
    } catch {
      ftruncateSync(this.descriptor);
    }
    closeSync(this.descriptor);
  }
}
