// The primary runs the programs. These two classes carry a worker's leases on them across the channel.
import type { Lease, LeaseProgram } from "../backend/programs/program.ts";
import { describeError } from "../base/errors.ts";
import type { LeaseAnswer, LeaseRequest } from "./messages.ts";

/** A lease client asks the primary, from a worker, for leases on programs. */
export class LeaseClient {
  private readonly send: (request: LeaseRequest) => void;
  private readonly waiting = new Map<number, (answer: LeaseAnswer) => void>();
  private lastId = 0;

  constructor(send: (request: LeaseRequest) => void) {
    this.send = send;
  }

  readonly lease: LeaseProgram = async (program) => {
    const id = ++this.lastId;
    this.send({ type: "lease", id, program });
    const { socket, failure } = await new Promise<LeaseAnswer>((resolve) => this.waiting.set(id, resolve));
    if (socket === undefined) throw new Error(failure);
    return { socket, release: () => this.send({ type: "release", id }) };
  };

  receive(answer: LeaseAnswer): void {
    this.waiting.get(answer.id)?.(answer);
    this.waiting.delete(answer.id);
  }
}

/** A lease server takes and releases leases in the primary, for one worker. */
export class LeaseServer {
  private readonly leaseProgram: LeaseProgram;
  private readonly send: (answer: LeaseAnswer) => void;
  private readonly leases = new Map<number, Promise<Lease>>();

  constructor(leaseProgram: LeaseProgram, send: (answer: LeaseAnswer) => void) {
    this.leaseProgram = leaseProgram;
    this.send = send;
  }

  receive(request: LeaseRequest): void {
    const { id } = request;
    if (request.type === "release") {
      this.release(id);
      return;
    }
    const lease = this.leaseProgram(request.program);
    this.leases.set(id, lease);
    lease.then(
      ({ socket }) => this.send({ type: "lease", id, socket }),
      (error) => {
        this.leases.delete(id);
        this.send({ type: "lease", id, failure: describeError(error) });
      },
    );
  }

  /** Releases the leases of a worker that has ended. */
  releaseAll(): void {
    for (const id of this.leases.keys()) this.release(id);
  }

  private release(id: number): void {
    this.leases.get(id)?.then(
      ({ release }) => release(),
      () => undefined,
    );
    this.leases.delete(id);
  }
}
