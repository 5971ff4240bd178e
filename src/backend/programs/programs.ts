import { statSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { obtain } from "../../base/collections.ts";
import { findIdentity } from "./identity.ts";
import { Instance, type ProgramLog } from "./instance.ts";
import { type Lease, type Program, type ProgramStatus, programId } from "./program.ts";
import type { Identities } from "./run.ts";

const SWEEP_MS = 250;
const DEFAULT_IDLE_MS = 60_000;
/** A program that is no longer needed has this long for work that outlasts its responses. */
const RETIREMENT_MS = 300_000;
/** A request waits this long for a place among the programs that start on demand. */
const MAX_WAIT_MS = 30_000;
const WAIT_POLL_MS = 10;

/** This is what a configuration says about programs. */
export interface ProgramPolicy {
  /** These are `User` and `Group`. */
  readonly user: string | undefined;
  readonly group: string | undefined;
  /** These programs run for as long as the configuration is in force. They may name a user of their own. */
  readonly declared: readonly Program[];
  /** Any other program may name only one of these pairs of a user and a group. */
  readonly owners?: readonly Pick<Program, "user" | "group">[];
  /** At most this many other programs run at once. Each starts at its first request. */
  readonly maxOnDemand: number;
}

function versionOf(path: string): string {
  try {
    const { mtimeMs, ino } = statSync(path);
    return `${ino} ${mtimeMs}`;
  } catch {
    return "";
  }
}

/**
 * All the programs of one server. It lives in the primary, or in the only process, and handles no signal.
 * A program that is retired gets no new lease, and is stopped once the old ones have been released.
 */
export class Programs {
  private readonly log: ProgramLog;
  private policy: ProgramPolicy = { user: undefined, group: undefined, declared: [], maxOnDemand: 0 };
  /** These are the IDs of the programs that are declared now, and of all that ever were. */
  private declared = new Set<string>();
  private readonly everDeclared = new Set<string>();
  /** The instances that are not retired, by program ID, each with the revision that it started from. */
  private readonly current = new Map<string, { instance: Instance; revision: string }>();
  private readonly instances = new Set<Instance>();
  /** The programs that wait for room to start, by ID. */
  private readonly waiting = new Map<string, Promise<Instance>>();
  private sweeper: NodeJS.Timeout | undefined = undefined;
  private isStopping = false;

  constructor(log: ProgramLog) {
    this.log = log;
  }

  /** Puts a configuration in force. It starts the declared programs, and leaves alone those that are running. */
  adopt(policy: ProgramPolicy): void {
    const declared = new Set(policy.declared.map(programId));
    for (const id of this.declared) if (!declared.has(id)) this.current.delete(id);
    for (const id of declared) this.everDeclared.add(id);
    this.policy = policy;
    this.declared = declared;
    for (const program of this.isStopping ? [] : policy.declared) this.find(program) ?? this.start(program);
  }

  readonly lease = async (program: Program): Promise<Lease> => {
    const id = programId(program);
    // A worker must not be able to make root run a command as a user of its choice.
    const { user, group } = program;
    const isOwner = this.policy.owners?.some((owner) => owner.user === user && owner.group === group);
    if ((user ?? group) !== undefined && !isOwner && !this.everDeclared.has(id))
      throw new Error("the configuration does not declare it");
    const instance =
      this.find(program) ??
      (await obtain(this.waiting, id, () =>
        this.startInTurn(program).finally(() => this.waiting.delete(id)),
      ));
    return instance.lease();
  };

  status(): ProgramStatus[] {
    return [...this.instances].map(({ status }) => status);
  }

  /** Asks every program to finish its requests, and kills it after `graceMs`. A later call may shorten the time. */
  async stop(graceMs: number): Promise<void> {
    this.isStopping = true;
    for (const instance of this.instances) instance.stop(graceMs);
    await Promise.all([...this.instances].map(({ ended }) => ended));
  }

  /** Returns the program's instance, unless that is out of date. Then it is retired. */
  private find(program: Program): Instance | undefined {
    const id = programId(program);
    if (this.current.get(id)?.revision !== this.revisionOf(program)) this.current.delete(id);
    return this.current.get(id)?.instance;
  }

  /** Starts a program as soon as there is room for it, and evicts another to make some. */
  private async startInTurn(program: Program): Promise<Instance> {
    const givesUpAt = performance.now() + MAX_WAIT_MS;
    for (let evictsAt = 0; performance.now() < givesUpAt; ) {
      if (this.isStopping) throw new Error("the server is stopping");
      if (this.hasRoomFor(program)) return this.find(program) ?? this.start(program);
      // The evicted program may be slow to finish its requests, so another follows every two seconds.
      if (performance.now() >= evictsAt && this.evict()) evictsAt = performance.now() + 2000;
      await delay(WAIT_POLL_MS);
      this.sweep();
    }
    throw new Error(`${this.policy.maxOnDemand} other programs, which is the limit, stayed busy`);
  }

  private revisionOf({ watchedFiles = [] }: Program): string {
    return [this.policy.user, this.policy.group, ...watchedFiles.map(versionOf)].join("\n");
  }

  private isOnDemand({ program }: Instance): boolean {
    return !this.declared.has(programId(program));
  }

  private hasRoomFor(program: Program): boolean {
    const onDemand = [...this.instances].filter((instance) => this.isOnDemand(instance));
    return this.declared.has(programId(program)) || onDemand.length < this.policy.maxOnDemand;
  }

  /** Retires the on-demand program that is least needed, and returns whether there was one. */
  private evict(): boolean {
    const [victim] = [...this.current.values()]
      .map(({ instance }) => instance)
      .filter((instance) => this.isOnDemand(instance))
      .sort((one, other) => one.leases - other.leases || one.usedAt - other.usedAt);
    if (victim) this.current.delete(programId(victim.program));
    return victim !== undefined;
  }

  private start(program: Program): Instance {
    const revision = this.revisionOf(program);
    const { user, group } = this.policy;
    const identities = (): Identities | undefined => {
      if (process.getuid?.() !== 0) return this.warnOfOtherUser(program);
      const workers = findIdentity(user, group);
      const hasOwn = (program.user ?? program.group) !== undefined;
      return { workers, program: hasOwn ? findIdentity(program.user ?? user, program.group) : workers };
    };
    const instance = new Instance(program, identities, this.log);
    this.instances.add(instance);
    this.current.set(programId(program), { instance, revision });
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
    void instance.ended.then(() => this.forget(instance));
    return instance;
  }

  private warnOfOtherUser(program: Program): undefined {
    const { name, user } = program;
    if (user !== undefined && findIdentity(user, undefined).uid !== process.getuid?.())
      this.log(program, `${name} runs as vhostd's own user, because only root can start it as ${user}.`);
  }

  private forget(instance: Instance): void {
    this.instances.delete(instance);
    if (this.instances.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }

  /** Retires the idle programs, and stops the retired ones that have no lease. */
  private sweep(): void {
    for (const instance of this.instances) {
      if (instance.leases > 0 || instance.isStopping) continue;
      const { program, usedAt } = instance;
      const id = programId(program);
      if (this.current.get(id)?.instance === instance) {
        const isIdle = performance.now() - usedAt > (program.idleMs ?? DEFAULT_IDLE_MS);
        if (!isIdle || !this.isOnDemand(instance)) continue;
        this.current.delete(id);
      }
      instance.stop(RETIREMENT_MS);
    }
  }
}
