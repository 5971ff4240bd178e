// Describes a managed domain's state for `explain`, `-S` and `-t`. It reads the store, and never asks the authority.
import { firstDueTime, stateUnder, whyNeverOrdered } from "../../acme/schedule.ts";
import type { ManagedDomain } from "../../config/model/acme.ts";

export const NEVER_ORDERED = {
  manual: "MDRenewMode is manual",
  static: "MDCertificateFile names its certificate",
  unused: "no server has one of its names",
  agreement: "the authority's terms have not been accepted",
  ports: "vhostd listens on neither port 80 nor port 443, where the authority would check the names",
} as const;

export interface DomainStatus {
  readonly state: "missing" | "valid" | "due" | "expired" | "static" | "unknown";
  /** This is the time of the next order, or undefined if nothing is ever ordered. */
  readonly nextOrder: number | undefined;
  readonly failures: number;
  readonly error: string | undefined;
}

export function domainStatus(domain: ManagedDomain): DomainStatus {
  const { issued, isUnreadable } = domain.stored;
  const idle = { nextOrder: undefined, failures: 0, error: undefined };
  if (whyNeverOrdered(domain) === "static") return { state: "static", ...idle };
  if (isUnreadable) return { state: "unknown", ...idle };
  const { retryAt, refusals, outages, error } = stateUnder(domain, domain.stored.state);
  const now = Date.now();
  const due = firstDueTime(domain, domain.stored);
  const hasExpired = issued.some(({ certificate }) => certificate.notAfter < now);
  return {
    state: issued.length === 0 ? "missing" : hasExpired ? "expired" : due <= now ? "due" : "valid",
    nextOrder: whyNeverOrdered(domain) ? undefined : Math.max(due, retryAt, now),
    failures: due <= now ? refusals + outages : 0,
    error: due <= now ? error : undefined,
  };
}

function describeTime(time: number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

const STATES = {
  missing: "has no certificate yet",
  valid: "has a valid certificate",
  due: "is due for a new certificate",
  expired: "has a certificate that has expired",
};

export function describeDomain(domain: ManagedDomain): string {
  const { state, nextOrder = 0, failures, error } = domainStatus(domain);
  if (state === "unknown")
    return `${domain.name} may have a certificate, but this user cannot read the store`;
  if (state === "static") return `${domain.name} shows its MDCertificateFile, and nothing is ordered`;
  const never = whyNeverOrdered(domain);
  const from = new URL(domain.authorities[0]).host;
  const next = never
    ? `nothing is ordered, as ${NEVER_ORDERED[never]}`
    : nextOrder <= Date.now()
      ? `a running server orders one from ${from} at once`
      : `the next ${error ? "try" : "renewal"} is at ${describeTime(nextOrder)}, with ${from}`;
  const failed = error
    ? `. ${failures === 1 ? "One try has" : `${failures} tries have`} failed: ${error}`
    : "";
  const subject =
    domain.staticFiles.length > 0
      ? `${domain.name} shows its MDCertificateFile. In the store, it`
      : domain.name;
  return `${subject} ${STATES[state]}; ${next}${failed}`;
}

export function domainJson(domain: ManagedDomain): object {
  const { state, nextOrder, failures, error } = domainStatus(domain);
  return {
    name: domain.name,
    names: domain.names,
    authority: domain.authorities[0],
    state,
    nextRenewal: nextOrder === undefined ? null : new Date(nextOrder).toISOString(),
    failures,
    error: error ?? null,
  };
}
