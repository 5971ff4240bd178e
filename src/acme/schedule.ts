// When to order, and when to try again. Nothing here reads a clock or a file. Times are milliseconds.
import { createHash } from "node:crypto";
import {
  type Issued,
  isWildcardName,
  type KeySpec,
  type ManagedDomain,
  type RenewalState,
  type Stored,
} from "../config/model/acme.ts";
import type { Certificate } from "../config/model/tls.ts";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

/**
 * The waits after each refusal in a row. They make four tries in the first hour, and in the end four a day:
 * Let's Encrypt lets a name fail five validations an hour, and pauses one that fails 1,152 in a row.
 */
const REFUSAL_DELAYS = [10_000, 2 * MINUTE, 10 * MINUTE, HOUR, 2 * HOUR, 4 * HOUR];
const MAX_REFUSAL_DELAY = 6 * HOUR;
const MAX_VALIDATIONS_AN_HOUR = 5;
const MAX_OUTAGE_DELAY = 10 * MINUTE;
const FAILURES_BEFORE_FAILOVER = 4;

export interface FailedTry {
  /**
   * In an outage the authority is unreachable or busy. In the other two it said no, for "validation" because a
   * challenge failed.
   */
  readonly kind: "outage" | "refusal" | "validation";
  readonly message: string;
  /** How long the authority asked to be left alone. */
  readonly retryAfter?: number | undefined;
}

/** Returns why nothing is ever ordered for the domain, or undefined if certificates are ordered. */
export function whyNeverOrdered(
  domain: ManagedDomain,
): "manual" | "static" | "unused" | "agreement" | "ports" | undefined {
  const isWanted = domain.renewMode === "always" && !domain.names.some(isWildcardName);
  if (domain.staticFiles.length > 0 && !isWanted) return "static";
  if (domain.renewMode === "manual") return "manual";
  if (domain.renewMode === "auto" && !domain.isUsed) return "unused";
  if (!domain.isAgreed) return "agreement";
  return domain.challenges.length === 0 ? "ports" : undefined;
}

export function lifetimeOf({ notBefore, notAfter }: Certificate): number {
  return notAfter - notBefore;
}

/** Returns when a certificate is old enough to be renewed. */
function renewalTime(domain: ManagedDomain, certificate: Certificate, state: RenewalState): number {
  const { renewWindow, usesRenewalInfo } = domain;
  const lifetime = lifetimeOf(certificate);
  const suggested = usesRenewalInfo ? state.suggestions[certificate.fingerprint]?.renewAt : undefined;
  // However late a renewal the authority suggests, a twentieth of the lifetime is left for failed tries.
  const window = renewWindow ?? { share: suggested === undefined ? 1 / 3 : 1 / 20 };
  const own = certificate.notAfter - ("share" in window ? window.share * lifetime : window.milliseconds);
  return Math.round(Math.min(own, suggested ?? own));
}

function issuedFor({ type }: KeySpec, { issued }: Stored): Issued | undefined {
  return issued.find(({ certificate }) => certificate.keyType === type);
}

export function isFromOwnAuthority({ authorities }: ManagedDomain, { authority }: Issued): boolean {
  return authority === undefined || authorities.includes(authority);
}

/** Returns when the domain needs a new certificate for a key, which is 0 if it has none that fits its settings. */
export function dueTime(domain: ManagedDomain, key: KeySpec, stored: Stored): number {
  const issued = issuedFor(key, stored);
  if (!issued || !isFromOwnAuthority(domain, issued)) return 0;
  const { certificate } = issued;
  if (domain.names.some((name) => !certificate.names.includes(name))) return 0;
  return renewalTime(domain, certificate, stored.state);
}

export function firstDueTime(domain: ManagedDomain, stored: Stored): number {
  return Math.min(...domain.keys.map((key) => dueTime(domain, key, stored)));
}

/**
 * Returns the state as it applies to the domain's present settings. A change of settings may be the fix for a failure,
 * so it starts the back-off afresh, as far as the hourly limit allows.
 */
export function stateUnder(domain: ManagedDomain, state: RenewalState): RenewalState {
  const { names, authorities, trusted, contact, binding, challenges, keys, renewWindow } = domain;
  const settings = [names.toSorted(), authorities, trusted, contact, binding, challenges, keys, renewWindow];
  const request = createHash("sha256").update(JSON.stringify(settings)).digest("hex").slice(0, 16);
  if (request === state.request) return state;
  return { ...afterSuccess(state, hourlyLimitEnds(state.failedValidations)), request };
}

function hourlyLimitEnds(failedValidations: readonly number[]): number {
  const oldest = failedValidations.at(-MAX_VALIDATIONS_AN_HOUR);
  return oldest === undefined ? 0 : oldest + HOUR;
}

export function afterSuccess(state: RenewalState, retryAt = 0): RenewalState {
  return { ...state, refusals: 0, outages: 0, retryAt, error: undefined };
}

export function afterFailure(
  domain: ManagedDomain,
  state: RenewalState,
  failure: FailedTry,
  now: number,
): RenewalState {
  const { kind, message, retryAfter = 0 } = failure;
  const { retryDelay } = domain;
  const isOutage = kind === "outage";
  const delay = isOutage
    ? Math.min(retryDelay * 2 ** state.outages, Math.max(retryDelay, MAX_OUTAGE_DELAY))
    : (REFUSAL_DELAYS[state.refusals] ?? MAX_REFUSAL_DELAY);
  const failedValidations = [...state.failedValidations, ...(kind === "validation" ? [now] : [])];
  return {
    ...state,
    refusals: state.refusals + Number(!isOutage),
    outages: state.outages + Number(isOutage),
    retryAt: Math.max(now + delay, now + retryAfter, hourlyLimitEnds(failedValidations)),
    error: message,
    failedValidations: failedValidations.slice(-MAX_VALIDATIONS_AN_HOUR),
  };
}

function rotated<T>(list: readonly T[], steps: number): T[] {
  return [...list.slice(steps % list.length), ...list.slice(0, steps % list.length)];
}

/** Returns the types of challenge by preference. Each refusal moves on to the next, since only one port may be open. */
export function challengesToTry(
  { challenges }: ManagedDomain,
  { refusals }: RenewalState,
): typeof challenges {
  return rotated(challenges, refusals);
}

export function authorityToTry({ authorities }: ManagedDomain, { refusals, outages }: RenewalState): string {
  return (
    rotated(authorities, Math.floor((refusals + outages) / FAILURES_BEFORE_FAILOVER))[0] ?? authorities[0]
  );
}

/**
 * Returns whether to order a certificate for the domain's names without the `failed` ones. A certificate that covers
 * a failed name is kept until a tenth of its lifetime is left.
 */
export function isWorthOrderingWithout(
  failed: readonly string[],
  domain: ManagedDomain,
  key: KeySpec,
  stored: Stored,
  now: number,
): boolean {
  const names = domain.names.filter((name) => !failed.includes(name));
  if (names.length === 0 || dueTime({ ...domain, names }, key, stored) > now) return false;
  const old = issuedFor(key, stored)?.certificate;
  return !old?.names.some((name) => failed.includes(name)) || now > old.notAfter - lifetimeOf(old) / 10;
}
