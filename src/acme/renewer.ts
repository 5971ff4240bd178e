// Keeps one domain's certificates current: it wakes when something is due, does that under the lock, and sleeps.
import { describeError } from "../base/errors.ts";
import type { Semaphore } from "../base/semaphore.ts";
import type { KeySpec, ManagedDomain, Suggestion } from "../config/model/acme.ts";
import type { Config } from "../config/model/config.ts";
import type { StoredPair } from "../config/settle/stored-pairs.ts";
import type { Logger } from "../log/logger.ts";
import type { Challenges } from "./challenges.ts";
import { type AcmeError, asAcmeError, combineErrors } from "./errors.ts";
import { getCertificate } from "./issuance.ts";
import type { Lock } from "./lock.ts";
import { runCommand } from "./notify.ts";
import { askWhenToRenew } from "./renewal-info.ts";
import {
  afterFailure,
  afterSuccess,
  authorityToTry,
  challengesToTry,
  firstDueTime,
  HOUR,
  isFromOwnAuthority,
  isWorthOrderingWithout,
  lifetimeOf,
  whyNeverOrdered,
} from "./schedule.ts";
import type { Store } from "./store.ts";
import type { StoredDomain } from "./stored-domain.ts";

/** How often a domain that is due looks at its files: another server may renew it, or the operator end its wait. */
const RECHECK_MS = 2000;
const MAX_STORE_FAULT_DELAY_MS = 30_000;

/** What all renewers share. */
export interface RenewerContext {
  readonly store: Store;
  readonly challenges: Challenges;
  /** Bounds the orders that are under way. */
  readonly slots: Semaphore;
  /** The configuration in force, which says whom `MDNotifyCmd` runs as. */
  config: Config;
  log(): Logger;
}

const iso = (time: number): string => new Date(time).toISOString().replace(/\.\d+/, "");

export class Renewer {
  private domain: ManagedDomain;
  private readonly stored: StoredDomain;
  private readonly context: RenewerContext;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lock: Lock | undefined = undefined;
  private isBusy = false;
  /** Whether a certificate has been issued that `MDNotifyCmd` has not been told of. */
  private mustNotify = false;
  private readonly stopping = new AbortController();
  /** The fault in the store that was last logged, and how long to wait before trying the store again. */
  private storeFault: { readonly message: string; readonly delay: number } | undefined = undefined;

  constructor(domain: ManagedDomain, stored: StoredDomain, context: RenewerContext) {
    this.domain = domain;
    this.stored = stored;
    this.context = context;
  }

  /** Takes up the domain's settings, at the start and after a reload. An order under way keeps those it began with. */
  follow(domain: ManagedDomain): void {
    this.domain = domain;
    if (!this.isBusy) this.sleep(0);
  }

  stop(): void {
    this.stopping.abort();
    clearTimeout(this.timer);
    this.context.challenges.watch(this.domain.name, false);
    this.lock?.release();
  }

  private get isStopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private sleep(milliseconds: number, then = (): void => void this.wake()): void {
    clearTimeout(this.timer);
    if (!this.isStopped) this.timer = setTimeout(then, milliseconds).unref();
  }

  /** Sleeps until a time, or until the domain's files change. */
  private watchUntil(time: number): void {
    this.sleep(Math.min(time - Date.now(), RECHECK_MS), () => {
      if (time <= Date.now() || this.stored.hasChanged) void this.wake();
      else this.watchUntil(time);
    });
  }

  private async wake(): Promise<void> {
    const { domain } = this;
    this.isBusy = true;
    try {
      if (this.review(domain) <= Date.now())
        await this.context.slots.run(() => this.work(domain).then(() => this.notify()));
      const next = this.review(domain);
      this.storeFault = undefined;
      // Work that is left undone means that another server has the lock.
      if (next <= Date.now()) this.sleep(RECHECK_MS);
      else if (this.isDue(domain)) this.watchUntil(next);
      // No sleep is longer than an hour, since the clock may jump or the machine be suspended.
      else this.sleep(Math.min(next - Date.now(), HOUR));
    } catch (error) {
      this.sleep(this.noteStoreFault(error));
    }
    this.isBusy = false;
    if (domain !== this.domain) this.sleep(0);
  }

  private isDue(domain: ManagedDomain): boolean {
    return !whyNeverOrdered(domain) && firstDueTime(domain, this.stored) <= Date.now();
  }

  /** Reads the store, and returns the time of the next work. */
  private review(domain: ManagedDomain): number {
    const { stored } = this;
    if (this.isStopped) return Number.POSITIVE_INFINITY;
    stored.read(domain);
    this.context.challenges.watch(domain.name, this.isDue(domain));
    if (stored.hasUnsaved) return 0;
    if (whyNeverOrdered(domain)) return Number.POSITIVE_INFINITY;
    const askTimes = this.pairsToAskAbout(domain).map((pair) => this.suggestionFor(pair)?.askAgainAt ?? 0);
    return Math.min(Math.max(firstDueTime(domain, stored), stored.state.retryAt), ...askTimes);
  }

  /** Does what is due under the domain's lock, unless another server holds it. */
  private async work(domain: ManagedDomain): Promise<void> {
    const { stored } = this;
    if (this.isStopped || domain !== this.domain) return;
    this.lock = this.context.store.lock(domain.name);
    if (!this.lock) return;
    try {
      // No further certificate is ordered until those already issued have been saved.
      stored.save();
      if (this.review(domain) > Date.now()) return;
      await this.updateSuggestions(domain);
      if (this.review(domain) <= Date.now() && this.isDue(domain) && stored.state.retryAt <= Date.now())
        await this.renew(domain);
      stored.save();
    } finally {
      this.lock.release();
      this.lock = undefined;
    }
  }

  /** Runs `MDNotifyCmd`, once the new certificates are in the store. */
  private async notify(): Promise<void> {
    const { name, notifyCommand } = this.domain;
    if (!this.mustNotify || this.stored.hasUnsaved) return;
    this.mustNotify = false;
    if (!notifyCommand || this.isStopped) return;
    const { output, failure } = await runCommand(
      [...notifyCommand, name],
      this.context.config,
      this.stopping.signal,
    );
    const printed = output && ` It printed: ${output}`;
    if (failure) this.log("error", `MDNotifyCmd ${notifyCommand[0]} for ${name} ${failure}.${printed}`);
    else if (output) this.log("warn", `MDNotifyCmd ${notifyCommand[0]} ran for ${name}.${printed}`);
  }

  private pairsToAskAbout(domain: ManagedDomain): readonly StoredPair[] {
    const isLive = (pair: StoredPair): boolean =>
      pair.authority !== undefined &&
      isFromOwnAuthority(domain, pair) &&
      pair.certificate.notAfter > Date.now();
    return domain.usesRenewalInfo ? this.stored.issued.filter(isLive) : [];
  }

  private suggestionFor({ certificate }: StoredPair): Suggestion | undefined {
    return this.stored.state.suggestions[certificate.fingerprint];
  }

  /** Asks the authority when to renew each certificate whose last suggestion has run out. */
  private async updateSuggestions(domain: ManagedDomain): Promise<void> {
    const suggestions: Record<string, Suggestion> = {};
    for (const pair of this.pairsToAskAbout(domain)) {
      const before = this.suggestionFor(pair);
      suggestions[pair.certificate.fingerprint] =
        before && before.askAgainAt > Date.now() ? before : await askWhenToRenew(domain, pair, before);
    }
    this.stored.setState(domain, { ...this.stored.state, suggestions });
  }

  /** Gets each certificate that is due, and records when to try again. */
  private async renew(domain: ManagedDomain): Promise<void> {
    const { stored } = this;
    const errors: AcmeError[] = [];
    for (const key of domain.keys) if (!(await this.obtain(domain, key, errors))) break;
    if (this.isStopped) return;
    if (errors.length > 0) return this.recordFailure(domain, combineErrors(errors));
    await this.updateSuggestions(domain);
    stored.setState(domain, afterSuccess(stored.state));
    if (!this.isDue(domain)) return;
    // Without a pause, a renewal window as long as the certificate's life would cause orders without end.
    const pause = Math.min(...stored.issued.map(({ certificate }) => lifetimeOf(certificate))) / 3;
    stored.setState(domain, afterSuccess(stored.state, Math.round(Date.now() + pause)));
    const message = `The new certificate for ${domain.name} is already due, so its renewal waits until ${iso(stored.state.retryAt)}`;
    this.log("warn", `${message}. Check MDRenewWindow.`);
  }

  private recordFailure(domain: ManagedDomain, failure: AcmeError): void {
    const { stored } = this;
    stored.setState(domain, afterFailure(domain, stored.state, failure, Date.now()));
    const ends = stored.issued.map(({ certificate }) => certificate.notAfter);
    const meanwhile =
      ends.length > 0 ? ` The certificate in use stays, and ends at ${iso(Math.min(...ends))}.` : "";
    const next = `The next try is at ${iso(stored.state.retryAt)}.${meanwhile}`;
    this.log("error", `Cannot get a certificate for ${domain.names.join(", ")}. ${failure.message}. ${next}`);
  }

  /**
   * Gets the certificate for one key if it is due, leaving out the names that the authority blames in `errors`, and
   * adds to those. Returns false after an error that blames no name, since further orders would meet it too.
   */
  private async obtain(domain: ManagedDomain, key: KeySpec, errors: AcmeError[]): Promise<boolean> {
    for (;;) {
      const failed = domain.names.filter((name) => errors.some(({ names }) => names.includes(name)));
      const names = domain.names.filter((name) => !failed.includes(name));
      if (!isWorthOrderingWithout(failed, domain, key, this.stored, Date.now())) return true;
      try {
        // An order that was left open may be for fewer names, and then another follows.
        if ((await this.order(domain, key, names)).length === names.length) return true;
      } catch (thrown) {
        const error = asAcmeError(thrown);
        errors.push(error);
        if (!names.some((name) => error.names.includes(name))) return false;
      }
    }
  }

  /** Completes one order and puts its certificate in use. Returns the names that the order was for. */
  private async order(
    domain: ManagedDomain,
    key: KeySpec,
    names: readonly string[],
  ): Promise<readonly string[]> {
    const { stored } = this;
    const { store, challenges } = this.context;
    const authority = authorityToTry(domain, stored.state);
    const old = stored.issued.find(
      (each) => each.certificate.keyType === key.type && each.authority === authority,
    );
    const issued = await getCertificate(store, domain, {
      authority,
      names,
      key,
      challenges: challengesToTry(domain, stored.state),
      replaces: old && this.suggestionFor(old)?.renewAt !== undefined ? old.chain : undefined,
      offer: (open) => challenges.offer(domain.name, open),
      signal: this.stopping.signal,
    }).finally(() => challenges.withdraw(domain.name));
    // A stopped renewer no longer holds the lock. Whoever takes it next finds the order open, and downloads again.
    this.stopping.signal.throwIfAborted();
    const { certificate } = stored.add(domain, key.type, authority, issued.key, issued.chain);
    this.mustNotify = true;
    const source = `It is from ${certificate.issuer}, and ends at ${iso(certificate.notAfter)}`;
    this.log("info", `A new certificate for ${issued.names.join(", ")} is in use. ${source}.`);
    // If the certificate could not be saved, the try ends here and the order stays open.
    stored.save();
    store.removeOrder(domain.name, key.type);
    return issued.names;
  }

  /** Logs a fault in the store unless it was the last one too. Returns how long to wait, which doubles each time. */
  private noteStoreFault(error: unknown): number {
    const message = describeError(error);
    if (message !== this.storeFault?.message) {
      const effect = `Nothing is ordered for ${this.domain.name} until it has room, and this user may write to it`;
      this.log(
        "error",
        `Cannot use the certificate store ${this.context.store.folder}: ${message}. ${effect}.`,
      );
    }
    const delay = this.storeFault
      ? Math.min(2 * this.storeFault.delay, MAX_STORE_FAULT_DELAY_MS)
      : RECHECK_MS;
    this.storeFault = { message, delay };
    return delay;
  }

  private log(level: "info" | "warn" | "error", message: string): void {
    this.context.log()[level]({ domain: this.domain.name }, "%s", message);
  }
}
