// What went wrong in an order, and what the operator can do about it.
import { describeError, errorCode } from "../base/errors.ts";
import { HOUR, type Setback } from "./schedule.ts";

const MAX_RETRY_AFTER = 7 * 24 * HOUR;

/** A problem document (RFC 8555, 6.7), as far as it is one. */
export interface Problem {
  readonly type?: unknown;
  readonly detail?: unknown;
  readonly subproblems?: unknown;
}

export class AcmeError extends Error implements Setback {
  readonly kind: Setback["kind"];
  readonly retryAfter: number | undefined;
  /** The names that the authority would not certify, where it said which. */
  readonly names: readonly string[];

  constructor(kind: Setback["kind"], message: string, names: readonly string[] = [], retryAfter?: number) {
    super(message);
    this.kind = kind;
    this.names = names;
    this.retryAfter = retryAfter;
  }
}

const FIXES: Readonly<Record<string, string>> = {
  dns: "Give the name an A or AAAA record that leads to this machine",
  caa: "Let this authority issue for the name, in its CAA record",
  rateLimited: "Wait, and make your tests with MDCertificateAuthority letsencrypt-test",
  rejectedIdentifier: "This authority does not certify the name, so take it out of the MDomain or its vhost",
  externalAccountRequired: "Add MDExternalAccountBinding, with the values that the authority gave you",
  invalidContact: "Correct MDContactEmail",
  unsupportedContact: "Correct MDContactEmail",
  badCSR: "Choose a key that this authority takes, with MDPrivateKeys",
  userActionRequired: "Do as the authority asks",
};

export function problemType({ type }: Problem): string {
  return String(type).replace("urn:ietf:params:acme:error:", "");
}

/** The authority's words are cut short and kept to one line, since they go to logs and terminals. */
function detailOf(problem: Problem): string {
  const text = typeof problem.detail === "string" ? problem.detail : "it gave no reason";
  return text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .replace(/[. ]+$/, "")
    .slice(0, 400);
}

/** In milliseconds. */
export function readRetryAfter(header: unknown): number | undefined {
  const text = String(header);
  const wait = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now();
  return wait > 0 ? Math.min(wait, MAX_RETRY_AFTER) : undefined;
}

export function responseError(status: number, problem: Problem, retryAfter: unknown): AcmeError {
  const wait = readRetryAfter(retryAfter);
  if (status >= 500 || problemType(problem) === "badNonce")
    return new AcmeError("outage", `The authority answered ${status}: ${detailOf(problem)}`, [], wait);
  const fix =
    FIXES[problemType(problem)] ??
    (problem.type ? undefined : "Check that MDCertificateAuthority is the URL of an ACME directory");
  const parts = Array.isArray(problem.subproblems) ? problem.subproblems : [];
  const names = status === 429 ? [] : parts.flatMap((part) => part?.identifier?.value ?? []);
  const message = `The authority answered ${status}: ${detailOf(problem)}${fix ? `. ${fix}` : ""}`;
  return new AcmeError("refusal", message, names, wait);
}

export function validationFault(name: string, type: string, problem: Problem = {}): string {
  const port = type === "http-01" ? 80 : 443;
  const fix =
    FIXES[problemType(problem)] ??
    `Check that every A and AAAA record of ${name} leads to this machine, and that port ${port} is open to the world`;
  return `${name} failed the challenge ${type}: ${detailOf(problem)}. ${fix}`;
}

export function connectionError(url: string, error: unknown): AcmeError {
  const fix = /CERT|SIGNATURE|ISSUER/.test(errorCode(error) ?? "")
    ? "If it is a private authority, name its root with MDCACertificateFile or NODE_EXTRA_CA_CERTS"
    : "Check MDCertificateAuthority, and that this machine may connect to it";
  const reason = describeError((error as Error).cause ?? error) || errorCode(error);
  return new AcmeError("outage", `Cannot reach ${url}: ${reason}. ${fix}`);
}
