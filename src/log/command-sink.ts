import { type ChildProcess, spawn } from "node:child_process";
import { setTimeout as delay } from "node:timers/promises";
import { CLOSING_MS, type Loss, type Sink, streamSink } from "./sink.ts";

const RESTART_MS = 1000;

/** Takes what the command prints, on descriptor 1 or 2. */
type Forward = (descriptor: 1 | 2, output: Buffer) => void;

/** One run of a log's command. */
class Run {
  readonly startedAt = performance.now();
  /** Undefined once it has ended, or if it could not start. */
  input: Sink | undefined;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;

  constructor(command: string, cwd: string, forward: Forward) {
    // In a group of its own, so that Ctrl-C leaves it to write the last lines.
    this.child = spawn(command, { shell: true, cwd, detached: true });
    const { stdin, stdout, stderr } = this.child;
    this.input = stdin ? streamSink(stdin, true) : undefined;
    stdout?.on("data", (output) => forward(1, output));
    stderr?.on("data", (output) => forward(2, output));
    this.ended = new Promise((resolve) => this.child.on("error", resolve).on("close", resolve)).then(() => {
      this.input = undefined;
    });
  }

  /** A command that has its lines may take its time over them. One that has stalled is ended. */
  async close(): Promise<Loss | undefined> {
    const loss = await this.input?.close();
    const { pid, exitCode, signalCode } = this.child;
    if (!loss) await Promise.race([this.ended, delay(CLOSING_MS)]);
    else if (pid && exitCode === null && signalCode === null) process.kill(-pid);
    return loss;
  }
}

/** Pipes a log into a shell command, which is started again if it ends. */
export function commandSink(command: string, cwd: string, forward: Forward): Sink {
  let run = new Run(command, cwd, forward);
  return {
    write(lines) {
      if (!run.input && performance.now() - run.startedAt > RESTART_MS) run = new Run(command, cwd, forward);
      return run.input ? run.input.write(lines) : { lines, reason: "the command has ended" };
    },
    close: () => run.close(),
    needsReopening: () => false,
  };
}
