import { clock } from "../base/clock.ts";
import type { Member } from "./member.ts";

const SWEEP_MS = 200;
/** How long a request may wait for more connections to join its batch. */
const MAX_TURN_MS = 0.5;

/** A process's connections. One timer watches all their deadlines, so that a request sets none. */
export class Pool {
  /** Not a `Set`, whose outgrown tables keep closed connections alive through each minor collection. */
  private readonly members: Member[] = [];
  /** Those that wait for a request, longest first. A linked list, since every request moves one. */
  private first: Member | undefined = undefined;
  private last: Member | undefined = undefined;
  private due: Member[] = [];
  private isTurnEnding = false;
  private hasAdmitted = false;
  private turnBegan = 0;
  private sweeper: NodeJS.Timeout | undefined = undefined;
  private readonly onEmpty: (() => void)[] = [];
  isStopping = false;

  /** Adds a member, and closes the longest waiters to keep to `most`. False if too few were waiting. */
  admit(member: Member, most: number): boolean {
    // A request that has been read is not waiting, though its response is still to be made.
    if (this.members.length >= most) this.endTurn();
    while (this.members.length >= most && this.first) this.first.destroy();
    member.index = this.members.push(member) - 1;
    this.hasAdmitted = true;
    this.startWaiting(member);
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
    return this.members.length <= most;
  }

  /**
   * Has a member's input dealt with once every socket has been read. All the parsing together and then
   * all the writing keeps each in the processor's caches, and wakes the clients less often.
   */
  schedule(member: Member): void {
    // A second chunk in one turn is a flood, which must meet its limits before more is read.
    if (member.isDue) this.endTurn();
    member.isDue = true;
    this.due.push(member);
    if (this.isTurnEnding) return;
    this.isTurnEnding = true;
    this.turnBegan = clock.now;
    setImmediate(this.endTurnOrExtend);
  }

  /** Node accepts one connection in each pass of its loop, so a turn lasts several while they keep coming. */
  private readonly endTurnOrExtend = (): void => {
    const { hasAdmitted } = this;
    this.hasAdmitted = false;
    if (hasAdmitted && clock.now < this.turnBegan + MAX_TURN_MS) {
      setImmediate(this.endTurnOrExtend);
    } else {
      this.isTurnEnding = false;
      this.endTurn();
    }
  };

  /** Gives a member's place to the one that `open` admits, with no moment in which the pool seems empty. */
  handOver(member: Member, open: () => void): void {
    this.drop(member);
    open();
    this.remove(member);
  }

  remove(member: Member): void {
    this.drop(member);
    if (this.members.length === 0) while (this.onEmpty.length > 0) this.onEmpty.pop()?.();
  }

  /** Makes it the latest of those that wait for a request. */
  startWaiting(member: Member): void {
    this.stopWaiting(member);
    member.previous = this.last;
    if (this.last) this.last.next = member;
    else this.first = member;
    this.last = member;
  }

  stopWaiting(member: Member): void {
    const { previous, next } = member;
    if (previous) previous.next = next;
    else if (this.first === member) this.first = next;
    if (next) next.previous = previous;
    else if (this.last === member) this.last = previous;
    member.previous = undefined;
    member.next = undefined;
  }

  get size(): number {
    return this.members.length;
  }

  countWaiting(): number {
    let count = 0;
    for (let member = this.first; member; member = member.next) count++;
    return count;
  }

  emptied(): Promise<void> {
    return this.members.length === 0
      ? Promise.resolve()
      : new Promise((resolve) => this.onEmpty.push(resolve));
  }

  /** Lets responses finish, for so long. */
  async stop(graceMs: number): Promise<void> {
    this.isStopping = true;
    this.endTurn();
    for (const member of [...this.members]) member.shutDown();
    const destroyAll = (): void => {
      for (const member of [...this.members]) member.destroy();
    };
    const timer = Number.isFinite(graceMs) ? setTimeout(destroyAll, graceMs) : undefined;
    await this.emptied();
    clearTimeout(timer);
  }

  private drop(member: Member): void {
    this.stopWaiting(member);
    if (this.members[member.index] !== member) return;
    const last = this.members.pop() as Member;
    if (last === member) return;
    last.index = member.index;
    this.members[last.index] = last;
  }

  private endTurn(): void {
    const { due } = this;
    this.due = [];
    clock.tick();
    for (const member of due) {
      member.isDue = false;
      member.advance();
    }
    for (const member of due) member.flush();
  }

  private sweep(): void {
    this.endTurn();
    for (const member of this.members.filter(({ deadline }) => deadline <= clock.now)) member.expire();
    if (this.members.length > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
