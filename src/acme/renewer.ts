// One domain's certificates over time: it wakes when something is due, does that under the lock, and sleeps.
import { describeError } from "../base/errors.ts";
import type { Semaphore } from "../base/semaphore.ts";
import type { KeySpec, ManagedDomain, Suggestion } from "../config/model/acme.ts";
import type { StoredPair } from "../config/settle/stored-pairs.ts";
import type { Logger } from "../log/logger.ts";
import type { Challenges } from "./challenges.ts";
import { AcmeError } from "./errors.ts";
import type { Holdings } from "./holdings.ts";
import type { Lock } from "./lock.ts";
import {
  afterSetback,
  afterSuccess,
  authorityToTry,
  challengesToTry,
  dueTime,
  firstDueTime,
  HOUR,
  isFromOwnAuthority,
  isWorthOrderingWithout,
  lifetimeOf,
  whyNeverOrdered,
} from "./schedule.ts";
import type { Store } from "./store.ts";

/** While a certificate is due, another server may get it, or the operator may clear the back-off. */
const RECHECK_MS = 2000;

export const loadProtocol = () => import("./order.ts");

export interface Surroundings {
  readonly store: Store;
  readonly challenges: Challenges;
  /** Bounds the orders that are under way. */
  readonly slots: Semaphore;
  log(): Logger;
}

const iso = (time: number): string => new Date(time).toISOString().replace(/\.\d+/, "");

export class Renewer {
  private domain: ManagedDomain;
  private readonly holdings: Holdings;
  private readonly around: Surroundings;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lock: Lock | undefined = undefined;
  private isBusy = false;
  private isStopped = false;
  private storeFault: string | undefined = undefined;

  constructor(domain: ManagedDomain, holdings: Holdings, around: Surroundings) {
    this.domain = domain;
    this.holdings = holdings;
    this.around = around;
  }

  /** At the start and after each reload. An order that is under way ends with the settings that it began with. */
  follow(domain: ManagedDomain): void {
    this.domain = domain;
    if (!this.isBusy) this.sleep(0);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
    this.around.challenges.watch(this.domain.name, false);
    this.lock?.release();
  }

  private sleep(milliseconds: number): void {
    clearTimeout(this.timer);
    if (!this.isStopped) this.timer = setTimeout(() => void this.wake(), milliseconds).unref();
  }

  private async wake(): Promise<void> {
    const { domain } = this;
    let pause = RECHECK_MS;
    this.isBusy = true;
    try {
      if (this.review(domain) <= Date.now()) await this.around.slots.run(() => this.work(domain));
      const wait = this.review(domain) - Date.now();
      // A clock may jump, and a machine may sleep.
      if (wait > 0) pause = Math.min(wait, this.isDue(domain) ? RECHECK_MS : HOUR);
      this.storeFault = undefined;
    } catch (error) {
      this.reportStoreFault(error);
    }
    this.isBusy = false;
    this.sleep(domain === this.domain ? pause : 0);
  }

  private isDue(domain: ManagedDomain): boolean {
    return !whyNeverOrdered(domain) && firstDueTime(domain, this.holdings) <= Date.now();
  }

  /** Reads the store, and returns when there is next work to do. */
  private review(domain: ManagedDomain): number {
    const { holdings } = this;
    if (this.isStopped) return Number.POSITIVE_INFINITY;
    holdings.read(domain);
    this.around.challenges.watch(domain.name, this.isDue(domain));
    if (holdings.hasUnsaved) return 0;
    if (whyNeverOrdered(domain)) return Number.POSITIVE_INFINITY;
    const askTimes = this.pairsToAskAbout(domain).map((pair) => this.suggestionFor(pair)?.askAgainAt ?? 0);
    return Math.min(Math.max(firstDueTime(domain, holdings), holdings.state.retryAt), ...askTimes);
  }

  private async work(domain: ManagedDomain): Promise<void> {
    const { holdings } = this;
    if (this.isStopped || domain !== this.domain) return;
    this.lock = this.around.store.lock(domain.name);
    if (!this.lock) return;
    try {
      // Nothing more is ordered until what there is has been saved.
      holdings.save();
      if (this.review(domain) > Date.now()) return;
      await this.askAuthority(domain);
      if (this.review(domain) <= Date.now() && this.isDue(domain) && holdings.state.retryAt <= Date.now())
        await this.renew(domain);
      holdings.save();
    } finally {
      this.lock.release();
      this.lock = undefined;
    }
  }

  private pairsToAskAbout(domain: ManagedDomain): readonly StoredPair[] {
    const isLive = (pair: StoredPair): boolean =>
      pair.authority !== undefined &&
      isFromOwnAuthority(domain, pair) &&
      pair.certificate.notAfter > Date.now();
    return domain.usesRenewalInfo ? this.holdings.issued.filter(isLive) : [];
  }

  private suggestionFor({ certificate }: StoredPair): Suggestion | undefined {
    return this.holdings.state.suggestions[certificate.fingerprint];
  }

  private async askAuthority(domain: ManagedDomain): Promise<void> {
    const suggestions: Record<string, Suggestion> = {};
    for (const pair of this.pairsToAskAbout(domain)) {
      const before = this.suggestionFor(pair);
      suggestions[pair.certificate.fingerprint] =
        before && before.askAgainAt > Date.now()
          ? before
          : await (await loadProtocol()).askWhenToRenew(pair.authority ?? "", domain, pair.chain, before);
    }
    this.holdings.setState(domain, { ...this.holdings.state, suggestions });
  }

  private async renew(domain: ManagedDomain): Promise<void> {
    const { holdings } = this;
    const log = this.around.log();
    const fields = { domain: domain.name };
    try {
      for (const key of domain.keys)
        if (dueTime(domain, key, holdings) <= Date.now()) await this.obtain(domain, key);
      await this.askAuthority(domain);
      // Without a pause, a window as long as the certificate's life would order without end.
      const pause = this.isDue(domain)
        ? Math.min(...holdings.issued.map((each) => lifetimeOf(each.certificate))) / 3
        : 0;
      holdings.setState(domain, afterSuccess(holdings.state, pause && Math.round(Date.now() + pause)));
      const message =
        "The new certificate for %s is already due, so its renewal waits until %s. Check MDRenewWindow.";
      if (pause) log.warn(fields, message, domain.name, iso(holdings.state.retryAt));
    } catch (error) {
      const setback = error instanceof AcmeError ? error : new AcmeError("refusal", describeError(error));
      holdings.setState(domain, afterSetback(domain, holdings.state, setback, Date.now()));
      const ends = holdings.issued.map(({ certificate }) => certificate.notAfter);
      const meanwhile =
        ends.length > 0 ? ` The certificate in use stays, and ends at ${iso(Math.min(...ends))}.` : "";
      const message = "Cannot get a certificate for %s. %s. The next try is at %s.%s";
      log.error(
        fields,
        message,
        domain.names.join(", "),
        setback.message,
        iso(holdings.state.retryAt),
        meanwhile,
      );
    }
  }

  /** If only some names fail, the others need not wait for them. */
  private async obtain(domain: ManagedDomain, key: KeySpec): Promise<void> {
    try {
      await this.order(domain, key, domain.names);
    } catch (error) {
      const failed = error instanceof AcmeError ? error.names : [];
      const names = domain.names.filter((name) => !failed.includes(name));
      if (
        names.length < domain.names.length &&
        isWorthOrderingWithout(failed, domain, key, this.holdings, Date.now())
      )
        await this.order(domain, key, names).catch(() => undefined);
      throw error;
    }
  }

  private async order(domain: ManagedDomain, key: KeySpec, names: readonly string[]): Promise<void> {
    const { holdings } = this;
    const { store, challenges } = this.around;
    const { openAccount, order, certificateId } = await loadProtocol();
    const authority = authorityToTry(domain, holdings.state);
    const old = holdings.issued.find(
      (each) => each.certificate.keyType === key.type && each.authority === authority,
    );
    try {
      const issued = await order(await openAccount(store, authority, domain), {
        names,
        key,
        challenges: challengesToTry(domain, holdings.state),
        replaces:
          old && this.suggestionFor(old)?.renewAt !== undefined ? certificateId(old.chain) : undefined,
        offer: (open) => challenges.offer(domain.name, open),
      });
      const { certificate } = holdings.add(domain, key.type, authority, issued.key, issued.chain);
      const message = "A new certificate for %s is in use. It is from %s, and ends at %s.";
      this.around
        .log()
        .info(
          { domain: domain.name },
          message,
          names.join(", "),
          certificate.issuer,
          iso(certificate.notAfter),
        );
    } finally {
      challenges.withdraw(domain.name);
    }
  }

  /** Once for each fault, since it is met again every few seconds. */
  private reportStoreFault(error: unknown): void {
    const fault = describeError(error);
    if (fault === this.storeFault) return;
    this.storeFault = fault;
    const message =
      "Cannot use the certificate store %s: %s. Nothing is ordered for %s until it has room, and this user may write to it.";
    this.around
      .log()
      .error({ domain: this.domain.name }, message, this.around.store.folder, fault, this.domain.name);
  }
}
