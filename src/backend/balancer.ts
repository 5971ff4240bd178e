import type { Response } from "../http/response.ts";
import { type Backend, BackendFailure, type Balancer, type BalancerMember, failureOf } from "./backend.ts";
import type { BackendPool } from "./pool.ts";

/** This process's view of one balancer's members. */
export class Balancing<Member extends BalancerMember> {
  private readonly balancer: Balancer<Member>;
  private readonly members: readonly Member[];
  /** The members that may get new sessions, grouped and sorted by `lbset`. */
  private readonly sets: readonly Member[][];
  private readonly poolOf: (backend: Backend) => BackendPool;
  /** How much work each member is owed: Apache's `lbstatus`. */
  private readonly credits = new Map<Member, number>();

  constructor(balancer: Balancer<Member>, poolOf: (backend: Backend) => BackendPool) {
    this.balancer = balancer;
    this.members = balancer.members.filter(({ isDisabled }) => !isDisabled);
    const open = balancer.members.filter(({ isDraining }) => !isDraining);
    this.sets = [...new Set(open.map(({ set = 0 }) => set))]
      .sort((one, other) => one - other)
      .map((number) => open.filter(({ set = 0 }) => set === number));
    this.poolOf = poolOf;
  }

  /** Sends a request to one member. Another is tried only if the first has seen none of the request. */
  async send(route: string | undefined, send: (member: Member) => Promise<Response>): Promise<Response> {
    // If every member is down, all are tried again at once, as under Apache's `forcerecovery`.
    if (!this.members.some(this.mayBeTried))
      for (const { backend } of this.members) this.poolOf(backend).forgive();
    const named = route === undefined ? [] : this.balancer.members.filter((member) => member.route === route);
    const allowed = this.balancer.forbidsFailover && named.length > 0 ? named : this.members;
    let untried = allowed.filter((member) => !member.isDisabled && this.mayBeTried(member));
    let failure: BackendFailure | undefined;
    for (let member = this.choose(untried, named); member; member = this.choose(untried, named)) {
      try {
        return this.checkStatus(member, await send(member));
      } catch (error) {
        if (!(error instanceof BackendFailure) || !error.isBeforeRequest) throw error;
        failure = error;
        untried = untried.filter((other) => other !== member && this.mayBeTried(other));
      }
    }
    const which = allowed === named ? `for the route ${route} ` : "";
    const cause = failure ? `. ${failure.message}` : "";
    throw new BackendFailure("unreachable", `No member of ${this.balancer.name} ${which}is up${cause}`);
  }

  private readonly mayBeTried = ({ backend }: Member): boolean => this.poolOf(backend).mayBeTried(backend);

  /**
   * Picks the session's member, or else the one that is owed most work. Every usable member gains its load factor in
   * credit, and the chosen one loses the sum of them.
   */
  private choose(usable: readonly Member[], named: readonly Member[]): Member | undefined {
    const sticky = named.find((member) => usable.includes(member));
    const candidates = this.candidates(usable);
    if (sticky && !candidates.includes(sticky)) candidates.push(sticky);
    if (candidates.length === 0) return undefined;
    let total = 0;
    for (const member of candidates) {
      this.credits.set(member, this.credit(member) + member.loadFactor);
      total += member.loadFactor;
    }
    const chosen =
      sticky ?? candidates.reduce((best, member) => (this.isBetter(member, best) ? member : best));
    this.credits.set(chosen, this.credit(chosen) - total);
    return chosen;
  }

  /** Returns the members that may get a new session, from the first `lbset` that has any. */
  private candidates(usable: readonly Member[]): Member[] {
    for (const set of this.sets) {
      const regular = set.filter(({ reserve }) => !reserve);
      const up = regular.filter((member) => usable.includes(member));
      const inReserve = (kind: Member["reserve"]): Member[] =>
        set.filter((member) => member.reserve === kind && usable.includes(member));
      const active = [...up, ...inReserve("hot spare").slice(0, regular.length - up.length)];
      const found = active.length > 0 ? active : inReserve("hot standby");
      if (found.length > 0) return found;
    }
    return [];
  }

  private credit(member: Member): number {
    return this.credits.get(member) ?? 0;
  }

  private isBetter(one: Member, other: Member): boolean {
    const busier =
      this.balancer.method === "bybusyness"
        ? this.poolOf(one.backend).busy - this.poolOf(other.backend).busy
        : 0;
    return busier === 0 ? this.credit(one) > this.credit(other) : busier < 0;
  }

  /** Marks a member as down if `failonstatus` lists its response's status. */
  private checkStatus({ backend }: Member, response: Response): Response {
    if (this.balancer.failsOnStatus?.includes(response.status))
      this.poolOf(backend).markDown(failureOf(backend, "broken", `answered ${response.status}`));
    return response;
  }
}
