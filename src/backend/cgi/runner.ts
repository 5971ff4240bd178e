import { describeError } from "../../base/errors.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import { BackendFailure } from "../backend.ts";
import { type Spool, spool } from "../spool.ts";
import type { Command } from "./command.ts";
import { type Account, Launcher } from "./launcher/launcher.ts";
import type { LingeringScripts } from "./lingering.ts";
import { ProcessCall, type ProcessRequest } from "./process-call.ts";
import type { Caller } from "./script.ts";

/** A request waits for its turn for this long, or for its script's time-out if that is shorter. */
const MAX_WAIT_MS = 30_000;

export interface CgiPolicy extends Account {
  readonly maxProcesses: number;
}

/** Returns the process for a request. As in C, a string ends at a NUL, and as in Apache, a sign in a name becomes `_`. */
function commandFor(
  { file, args, directory, limits, variables }: ProcessRequest,
  body: Spool | undefined,
): Command {
  const cut = (text: string): string => text.replace(/\0.*/s, "");
  const all = body ? new Map(variables).set("CONTENT_LENGTH", `${body.length}`) : variables;
  const env = Array.from(all, ([name, value]) => [name.replace(/^(?=\d|$)|\W/g, "_"), cut(value)] as const);
  return { file, args: args.map(cut), directory, env, limits, hasInput: body !== undefined };
}

/** Runs the CGI scripts of one worker, a limited number at once. It outlasts reloads. */
export class CgiRunner {
  private readonly lingering: LingeringScripts;
  private policy: CgiPolicy = { user: undefined, group: undefined, maxProcesses: 1 };
  private launcher: Launcher | undefined = undefined;
  private running = 0;
  /** Each of these gives a waiting request its turn. The oldest comes first. */
  private readonly waiting = new Set<() => void>();

  constructor(lingering: LingeringScripts) {
    this.lingering = lingering;
  }

  adopt(policy: CgiPolicy): void {
    this.policy = policy;
    this.admit();
  }

  /** Runs a script. The body is stored first, so that the script knows its length and a slow client holds no process. */
  async run(request: ProcessRequest, caller: Caller): Promise<Response> {
    const { downstream } = caller;
    const body = downstream.body && (await spool(downstream.body));
    if (downstream.hasLeft) throw new ClientLeft();
    if (this.running < this.policy.maxProcesses) this.running++;
    else await this.waitForTurn(request, downstream);
    const call = new ProcessCall(request, caller, this.lingering);
    call.run(this.openLauncher(request), commandFor(request, body), body, () => this.leave());
    return call.response;
  }

  /** Ends the launcher, and any script that still runs. */
  stop(): void {
    this.launcher?.close();
  }

  private openLauncher({ name }: ProcessRequest): Launcher {
    try {
      if (!this.launcher?.isOpen) this.launcher = new Launcher(this.policy);
      return this.launcher;
    } catch (error) {
      this.leave();
      throw new BackendFailure("faulty", `${name} has no launcher to start it: ${describeError(error)}`);
    }
  }

  private waitForTurn({ name, timeoutMs }: ProcessRequest, downstream: Downstream): Promise<void> {
    const waitMs = Math.min(timeoutMs, MAX_WAIT_MS);
    return new Promise((resolve, reject) => {
      const stopWaiting = (error?: Error): void => {
        clearTimeout(timer);
        this.waiting.delete(stopWaiting);
        downstream.onLeave = undefined;
        if (error) reject(error);
        else resolve();
      };
      const timer = setTimeout(() => {
        const cause = `waited ${waitMs / 1000} s while ${this.running} others ran`;
        stopWaiting(
          new BackendFailure("busy", `${name} ${cause}. Raise CGIMaxProcesses, or find the slow script`),
        );
      }, waitMs);
      this.waiting.add(stopWaiting);
      downstream.onLeave = () => stopWaiting(new ClientLeft());
    });
  }

  private leave(): void {
    this.running--;
    this.admit();
  }

  private admit(): void {
    for (const giveTurn of this.waiting) {
      if (this.running >= this.policy.maxProcesses) return;
      this.running++;
      giveTurn();
    }
  }
}
