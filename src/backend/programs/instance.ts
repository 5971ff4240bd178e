import { setTimeout as delay } from "node:timers/promises";
import type { Lease, Program, ProgramStatus } from "./program.ts";
import { type Identities, ProgramRun } from "./run.ts";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 30_000;
/** A request waits for a restart that is at most this far off. */
const MAX_AWAITED_DELAY_MS = 1000;
/** A run that lasts this long was not failing from the start, so the delay begins again. */
const HEALTHY_MS = 10_000;

/** Writes a line about a program, or of its output, to the error log. */
export type ProgramLog = (program: Program, message: string) => void;

/** An instance keeps one program running: whenever it dies, it is started again, after a growing delay. */
export class Instance {
  readonly program: Program;
  /** Resolves once it has been stopped, and its processes are gone. */
  readonly ended: Promise<void>;
  leases = 0;
  usedAt = performance.now();
  private readonly stopping = new AbortController();
  private run!: ProgramRun;
  /** This is set between two runs. */
  private pause: { readonly ms: number; readonly over: Promise<void> } | undefined = undefined;
  private restarts = 0;
  private lastFailure: string | null = null;

  constructor(program: Program, identities: () => Identities | undefined, log: ProgramLog) {
    this.program = program;
    this.ended = this.supervise(identities, (message) => log(program, message));
  }

  get isStopping(): boolean {
    return this.stopping.signal.aborted;
  }

  get status(): ProgramStatus {
    const { program, run, pause, restarts, lastFailure } = this;
    const progress = run.isListening ? "running" : "starting";
    const state = this.isStopping ? "stopping" : pause ? "restarting" : progress;
    return { name: program.name, state, pid: pause ? null : (run.pid ?? null), restarts, lastFailure };
  }

  async lease(): Promise<Lease> {
    const release = (): void => {
      this.leases--;
      this.usedAt = performance.now();
    };
    this.leases++;
    this.usedAt = performance.now();
    if (this.pause && this.pause.ms <= MAX_AWAITED_DELAY_MS) await this.pause.over;
    const { run } = this;
    const socket = this.pause ? undefined : await run.socket;
    if (socket) return { socket, release };
    release();
    throw new Error(`it ${await run.ended}`);
  }

  /** Asks the program to finish its requests, and kills it after `graceMs`. A later call may shorten the time. */
  stop(graceMs: number): void {
    this.stopping.abort();
    this.run.stop(graceMs);
  }

  private async supervise(
    identities: () => Identities | undefined,
    log: (message: string) => void,
  ): Promise<void> {
    const { name } = this.program;
    const { signal } = this.stopping;
    for (let ms = FIRST_DELAY_MS; !signal.aborted; ms = Math.min(2 * ms, MAX_DELAY_MS)) {
      this.pause = undefined;
      this.run = new ProgramRun(this.program, identities, (line) => log(`${name}: ${line}`));
      const ending = await this.run.ended;
      if (signal.aborted) return;
      if (performance.now() - this.run.startedAt > HEALTHY_MS) ms = FIRST_DELAY_MS;
      this.lastFailure = ending;
      log(`${name} ${ending}. It is started again in ${ms / 1000} s.`);
      this.pause = { ms, over: delay(ms, undefined, { signal }).catch(() => undefined) };
      await this.pause.over;
      this.restarts++;
    }
  }
}
