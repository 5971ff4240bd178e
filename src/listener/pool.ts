import { clock } from "../base/clock.ts";

/** What the pool needs of a connection. */
export interface Member {
  /** On `clock.now`. */
  readonly deadline: number;
  /** Its neighbours in the waiting line, which the pool alone sets. */
  ahead: Member | undefined;
  behind: Member | undefined;
  expire(): void;
  /** Close now if idle, and otherwise after the answer. */
  wrapUp(): void;
  destroy(): void;
}

const SWEEP_MS = 200;

/** A process's connections. One timer watches all their deadlines, so that a request sets none. */
export class Pool {
  private readonly members = new Set<Member>();
  /** Those that wait for a request, longest first. A linked list, since every request moves one. */
  private first: Member | undefined = undefined;
  private last: Member | undefined = undefined;
  private sweeper: NodeJS.Timeout | undefined = undefined;
  private readonly onEmpty: (() => void)[] = [];
  isStopping = false;

  /** Closes the longest waiters until one more fits. False if too few were waiting. */
  makeRoom(most: number): boolean {
    while (this.members.size >= most && this.first) this.first.destroy();
    return this.members.size < most;
  }

  add(member: Member): void {
    this.members.add(member);
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
  }

  remove(member: Member): void {
    this.leaveLine(member);
    this.members.delete(member);
    if (this.members.size === 0) while (this.onEmpty.length > 0) this.onEmpty.pop()?.();
  }

  /** Goes to the end of the line, from wherever it stood. */
  joinLine(member: Member): void {
    this.leaveLine(member);
    member.ahead = this.last;
    if (this.last) this.last.behind = member;
    else this.first = member;
    this.last = member;
  }

  leaveLine(member: Member): void {
    const { ahead, behind } = member;
    if (ahead) ahead.behind = behind;
    else if (this.first === member) this.first = behind;
    if (behind) behind.ahead = ahead;
    else if (this.last === member) this.last = ahead;
    member.ahead = undefined;
    member.behind = undefined;
  }

  emptied(): Promise<void> {
    return this.members.size === 0 ? Promise.resolve() : new Promise((resolve) => this.onEmpty.push(resolve));
  }

  /** Lets answers finish, for so long. */
  async stop(graceMs: number): Promise<void> {
    this.isStopping = true;
    clock.tick();
    for (const member of this.members) member.wrapUp();
    const timer = setTimeout(() => {
      for (const member of this.members) member.destroy();
    }, graceMs);
    await this.emptied();
    clearTimeout(timer);
  }

  private sweep(): void {
    clock.tick();
    for (const member of this.members) if (member.deadline <= clock.now) member.expire();
    if (this.members.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
