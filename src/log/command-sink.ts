import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../base/errors.ts";
import { type CommandExit, CommandRun, type ForwardOutput } from "./command-run.ts";
import { CLOSING_MS, closing, type Loss, lossOf, MAX_QUEUED, type Sink, STALLED } from "./sink.ts";

const FIRST_DELAY_MS = 25;
const MAX_DELAY_MS = 1000;
/** A command that lives this long counts as having started well. */
const HEALTHY_MS = 1000;
/** How long a command has between `TERM` and `KILL`. */
const TERM_MS = 500;
/** How long a command has for the last lines, which it may compress or send elsewhere. */
const LAST_LINES_MS = 3000;
const KILLED: CommandExit = { how: "a signal", unread: Buffer.alloc(0) };
const ENDED = "the command has ended";

export interface CommandOptions {
  readonly folder: string;
  readonly forward: ForwardOutput;
  /** Is called when the command ends unasked, once for each series of failures. */
  readonly onExit: (how: string) => void;
}

function endsWithin(run: CommandRun, milliseconds: number): Promise<boolean> {
  return Promise.race([run.ended.then(() => true), closing.wait(milliseconds).then(() => false)]);
}

async function terminate(run: CommandRun): Promise<void> {
  let hasTime = true;
  void closing.wait(TERM_MS).then(() => {
    hasTime = false;
  });
  run.signalGroup("SIGTERM");
  while (hasTime && run.signalGroup(0)) await delay(10);
  run.killCommand();
  await Promise.race([run.ended, delay(TERM_MS)]);
  run.signalGroup("SIGKILL");
}

/** Pipes a log into a shell command. If that ends, it is started again and given what it left unread. */
export class CommandSink implements Sink {
  private readonly command: string;
  private readonly options: CommandOptions;
  private readonly queue: Buffer[] = [];
  private queued = 0;
  private run: CommandRun | undefined;
  /** The run of the command that has been told to end. */
  private dismissed: CommandRun | undefined;
  private backOff: NodeJS.Timeout | undefined;
  private delay = FIRST_DELAY_MS;
  private isClosing = false;

  constructor(command: string, options: CommandOptions) {
    this.command = command;
    this.options = options;
    this.start();
  }

  write(lines: Buffer): Loss | undefined {
    if (this.queued > MAX_QUEUED) return { lines, reason: this.run ? STALLED : ENDED };
    this.queue.push(lines);
    this.queued += lines.length;
    if (!this.run && !this.backOff) this.start();
    this.pump();
    return undefined;
  }

  /** Ends the command. The next run starts only after that, so that the two never write one file together. */
  restart(): void {
    const { run } = this;
    if (!run || run === this.dismissed) return;
    this.dismissed = run;
    run.endInput();
    void endsWithin(run, CLOSING_MS).then(async (hasEnded) => {
      if (!hasEnded) await terminate(run);
      this.reap(run, KILLED);
    });
  }

  /**
   * Sends the last lines and stops the command. One that outlives its input is killed, and what it left unread is
   * lost.
   */
  async close(): Promise<Loss | undefined> {
    this.isClosing = true;
    clearTimeout(this.backOff);
    if (this.run && this.run === this.dismissed) await endsWithin(this.run, CLOSING_MS + 2 * TERM_MS);
    await this.drain();
    const { run } = this;
    if (run) {
      await terminate(run);
      this.reap(run, KILLED);
    }
    return lossOf(this.queue.splice(0), run ? STALLED : ENDED);
  }

  /** Runs the command until it has taken every line, or stalls, or ends without taking any. */
  private async drain(): Promise<void> {
    const deadline = performance.now() + CLOSING_MS;
    let left = Number.POSITIVE_INFINITY;
    do {
      if (!this.run && this.queued > 0 && this.queued < left && performance.now() < deadline) {
        left = this.queued;
        this.start();
      }
      this.pump();
    } while (this.run && (await endsWithin(this.run, LAST_LINES_MS)));
  }

  private start(): void {
    try {
      const run = new CommandRun(this.command, this.options.folder, this.options.forward);
      this.run = run;
      void run.ended.then((ending) => this.reap(run, ending));
      this.pump();
    } catch (error) {
      this.startLater(describeError(error), false);
    }
  }

  private pump(): void {
    const { run } = this;
    if (!run?.canTake) return;
    const lines = this.queue.shift();
    this.queued -= lines?.length ?? 0;
    if (lines) run.send(lines, () => this.pump());
    else if (this.isClosing) run.endInput();
  }

  private reap(run: CommandRun, { how, unread }: CommandExit): void {
    if (run !== this.run) return;
    this.run = undefined;
    const left = Buffer.concat(run.sending ? [unread, run.sending] : [unread]);
    if (left.length > 0) this.queue.unshift(left);
    this.queued += left.length;
    if (this.isClosing) return;
    if (run === this.dismissed) this.start();
    else this.startLater(how, performance.now() - run.startedAt > HEALTHY_MS);
  }

  /**
   * Restarts the command after a growing delay. One that fails from the start is restarted only when there are lines
   * for it.
   */
  private startLater(how: string, wasHealthy: boolean): void {
    if (this.isClosing) return;
    if (wasHealthy) this.delay = FIRST_DELAY_MS;
    const isFirst = this.delay === FIRST_DELAY_MS;
    this.backOff = setTimeout(() => {
      this.backOff = undefined;
      if (wasHealthy || this.queued > 0) this.start();
    }, this.delay).unref();
    this.delay = Math.min(2 * this.delay, MAX_DELAY_MS);
    if (isFirst) this.options.onExit(how);
  }
}
