import { setTimeout as delay } from "node:timers/promises";
import { clock } from "../base/clock.ts";
import { describeError } from "../base/errors.ts";
import type { Transport } from "../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { type Backend, BackendFailure, failureOf } from "./backend.ts";
import { type Dialer, Shortage } from "./dial.ts";
import type { Lease, LeaseProgram, Program } from "./programs/program.ts";
import { isListening } from "./programs/run.ts";
import { type Timed, unwatch, watch } from "./sweeper.ts";

/** A lease is used for new requests for this long. The next one tells whether the program has been replaced. */
const LEASE_MS = 1000;
/**
 * A connection is tried this many times, since a program that has just died refuses connections before its death is
 * noticed.
 */
const MAX_TRIES = 3;
const RETRY_MS = 50;
/** A program that forks on connect is prompted this often, and at most this many times after a connection. */
const PROMPT_MS = 25;
const MAX_PROMPTS = 40;

/** A lease with the connections that were made under it. It is released once it has run out, and they have closed. */
class HeldLease implements Timed {
  readonly lease: Lease;
  deadline: number;
  readonly transports = new Set<Transport>();
  dialing = 0;

  constructor(lease: Lease) {
    clock.tick();
    this.lease = lease;
    this.deadline = clock.now + LEASE_MS;
    watch(this);
  }

  expire(): void {
    for (const transport of this.transports) if (transport.destroyed) this.transports.delete(transport);
    if (this.transports.size + this.dialing > 0) return;
    unwatch(this);
    this.lease.release();
  }
}

/** Makes the connections to a program that vhostd runs. To its pool it looks like a `Dialer`. */
export class ProgramDialer {
  private readonly program: Program;
  private readonly leaseProgram: LeaseProgram;
  private readonly dialer: Dialer;
  private held: HeldLease | undefined = undefined;
  private latest: { readonly transport: Transport; readonly socket: string; prompts: number } | undefined;
  private renewal: Promise<HeldLease> | undefined = undefined;

  constructor(dialer: Dialer, program: Program, leaseProgram: LeaseProgram) {
    this.program = program;
    this.leaseProgram = leaseProgram;
    this.dialer = dialer;
  }

  /** Returns whether a kept connection's lease has run out, so that it may lead to a run that is being replaced. */
  hasMoved(transport: Transport): boolean {
    return !this.usableLease()?.transports.has(transport);
  }

  noteFailure(): void {
    this.held = undefined;
  }

  async dial(backend: Backend, downstream: Downstream | undefined): Promise<Transport> {
    for (let tries = 1; ; tries++) {
      const held = this.usableLease() ?? (await this.renew(backend));
      if (downstream?.hasLeft) throw new ClientLeft();
      held.dialing++;
      try {
        const transport = await this.dialer.dial(
          { ...backend, address: { path: held.lease.socket } },
          downstream,
        );
        held.transports.add(transport);
        if (this.program.forksOnConnect) this.prompt(transport, held.lease.socket);
        return transport;
      } catch (error) {
        if (!(error instanceof BackendFailure) || error instanceof Shortage || tries === MAX_TRIES)
          throw error;
        this.noteFailure();
      } finally {
        held.dialing--;
      }
      await delay(RETRY_MS);
    }
  }

  /** Makes empty connections while the latest real one is open. Once that has closed, all before it were accepted. */
  private prompt(transport: Transport, socket: string): void {
    const isPrompting = this.latest !== undefined;
    this.latest = { transport, socket, prompts: 0 };
    if (isPrompting) return;
    const timer = setInterval(() => {
      const { latest } = this;
      if (latest && !latest.transport.destroyed && latest.prompts++ < MAX_PROMPTS) {
        void isListening(latest.socket);
      } else {
        clearInterval(timer);
        this.latest = undefined;
      }
    }, PROMPT_MS).unref();
  }

  private usableLease(): HeldLease | undefined {
    return this.held && clock.now < this.held.deadline ? this.held : undefined;
  }

  private renew(backend: Backend): Promise<HeldLease> {
    this.renewal ??= this.leaseProgram(this.program)
      .then((lease) => {
        this.held = new HeldLease(lease);
        return this.held;
      })
      .catch((error) => {
        throw failureOf(backend, "unreachable", `is not running: ${describeError(error)}`);
      })
      .finally(() => {
        this.renewal = undefined;
      });
    return this.renewal;
  }
}
