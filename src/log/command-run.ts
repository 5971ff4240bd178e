import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { describeError } from "../base/errors.ts";
import { NEWLINE } from "./sink.ts";

/**
 * This shell script runs a log's command and outlives it, since what waits in a pipe is lost with its last reader. On
 * descriptor 3 it sends back a line with the command's process ID, a line with its status, and whatever it left
 * unread.
 */
const WRAPPER = `trap : TERM INT HUP
/bin/sh -c 'echo $$ >&3; exec /bin/sh -c "$VHOSTD_LOG" 3>&-'
echo $? >&3; exec cat >&3`;
const HEAD = /^(\d+)\n(?:(\d+)\n)?/;
const MAX_LINE_LENGTH = 64 * 1024;
/** This much of what was last sent is kept, which is more than the pipe holds. */
const MAX_RECENT = 256 * 1024;

/** Takes whole lines that the command prints, on descriptor 1 or 2. */
export type ForwardOutput = (descriptor: 1 | 2, lines: Buffer) => void;

export interface CommandExit {
  readonly how: string;
  readonly unread: Buffer;
}

function forwardLines(stream: Readable | null, forward: (lines: Buffer) => void): void {
  let rest = Buffer.alloc(0);
  const endLine = (): void => {
    if (rest.length > 0) forward(Buffer.concat([rest, Buffer.of(NEWLINE)]));
    rest = Buffer.alloc(0);
  };
  stream?.on("end", endLine).on("data", (chunk: Buffer) => {
    const output = Buffer.concat([rest, chunk]);
    const end = output.lastIndexOf(NEWLINE) + 1;
    if (end > 0) forward(output.subarray(0, end));
    rest = output.subarray(end);
    if (rest.length > MAX_LINE_LENGTH) endLine();
  });
}

/**
 * Starts a command in a folder. If that is gone, a deleted temporary folder stands in, so that relative paths lead
 * nowhere else.
 */
function spawnIn(folder: string, command: string): ChildProcess {
  const cwd = existsSync(folder) ? folder : mkdtempSync(join(tmpdir(), "vhostd-"));
  const env = { ...process.env, VHOSTD_LOG: command };
  try {
    // The command gets a process group of its own, so that Ctrl-C leaves it to write the last lines.
    return spawn("/bin/sh", ["-c", WRAPPER], { cwd, env, detached: true, stdio: Array(4).fill("pipe") });
  } finally {
    if (cwd !== folder) rmdirSync(cwd);
  }
}

function kill(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    // The process has gone, or it belongs to root, which this process has given up under -X.
    return false;
  }
}

/** One run of a log's command. */
export class CommandRun {
  readonly startedAt = performance.now();
  /** Settles when the command has ended, whatever background jobs it leaves. */
  readonly ended: Promise<CommandExit>;
  /** The lines that are on their way into the pipe. */
  sending: Buffer | undefined;
  private readonly child: ChildProcess;
  private readonly recent: Buffer[] = [];
  private recentLength = 0;
  /** The command's process ID, while it runs. */
  private pid: number | undefined;

  constructor(command: string, folder: string, forward: ForwardOutput) {
    this.child = spawnIn(folder, command);
    const { stdin, stdout, stderr, stdio } = this.child;
    const returned: Buffer[] = [];
    stdin?.on("error", () => undefined);
    forwardLines(stdout, (lines) => forward(1, lines));
    forwardLines(stderr, (lines) => forward(2, lines));
    this.ended = new Promise((resolve) => {
      this.child.on("error", (error) => resolve({ how: describeError(error), unread: Buffer.alloc(0) }));
      stdio?.[3]
        ?.on("error", () => undefined)
        .on("data", (chunk: Buffer) => {
          returned.push(chunk);
          const [, pid, status] =
            HEAD.exec(Buffer.concat(returned.slice(0, 3)).toString("latin1", 0, 32)) ?? [];
          this.pid = status ? undefined : Number(pid);
          if (status) this.endInput();
        })
        .on("close", () => {
          const output = Buffer.concat(returned);
          const [head = "", , status] = HEAD.exec(output.toString("latin1", 0, 32)) ?? [];
          const how = status ? `status ${status}` : "a signal";
          this.pid = undefined;
          stdin?.destroy();
          resolve({ how, unread: this.fromLineStart(output.subarray(head.length)) });
        });
    });
  }

  get canTake(): boolean {
    return !this.sending && (this.child.stdin?.writable ?? false);
  }

  /** Calls `then` once the lines are in the pipe. If they never get there, they stay in `sending`. */
  send(lines: Buffer, then: () => void): void {
    this.sending = lines;
    this.child.stdin?.write(lines, (error) => {
      if (error) return;
      this.sending = undefined;
      this.remember(lines);
      then();
    });
  }

  endInput(): void {
    this.child.stdin?.end();
  }

  /** Signals the command and all that it started. Returns whether any of them was there. */
  signalGroup(signal: NodeJS.Signals | 0): boolean {
    return this.child.pid !== undefined && kill(-this.child.pid, signal);
  }

  /** Kills the command but spares the shell around it, which has the unread lines to send back. */
  killCommand(): void {
    if (this.pid) kill(this.pid, "SIGKILL");
  }

  private remember(lines: Buffer): void {
    this.recent.push(lines);
    this.recentLength += lines.length;
    while (this.recentLength - (this.recent[0]?.length ?? 0) > MAX_RECENT)
      this.recentLength -= this.recent.shift()?.length ?? 0;
  }

  /** Extends the unread bytes back to the start of their line, since the next run must get that line whole. */
  private fromLineStart(unread: Buffer): Buffer {
    const sent = Buffer.concat(this.recent);
    const read = sent.length - unread.length;
    if (read <= 0 || !sent.subarray(read).equals(unread)) return unread;
    return sent.subarray(sent.lastIndexOf(NEWLINE, read - 1) + 1);
  }
}
