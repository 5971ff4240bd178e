// What went wrong in an order, and what the operator can do about it.
import { describeError, errorCode } from "../base/errors.ts";
import type { FailedTry } from "./schedule.ts";

/** Leaves room for the link that lifts a pause at Let's Encrypt, which encodes the paused names. */
const MAX_DETAIL_LENGTH = 8000;
/** Let's Encrypt's words for the rate limits that hold for single names, and not for the whole account. */
const LIMIT_ON_NAMES = /prevented from requesting|paused|failed authorizations/i;
const PROBLEMS_WITH_NAMES = ["rejectedIdentifier", "malformed", "caa", "dns", "unauthorized"];

/** A problem document (RFC 8555, 6.7). An authority may send anything, so no field is trusted to have its type. */
export interface ProblemDocument {
  readonly type?: unknown;
  readonly detail?: unknown;
  readonly subproblems?: unknown;
}

interface Details {
  readonly type?: string;
  readonly names?: readonly string[];
  readonly retryAfter?: number | undefined;
}

export class AcmeError extends Error implements FailedTry {
  readonly kind: FailedTry["kind"];
  /** The problem's type without its prefix, such as `badNonce`. */
  readonly type: string | undefined;
  /** The names that the authority blames. Some may not be names of the order. */
  readonly names: readonly string[];
  readonly retryAfter: number | undefined;

  constructor(kind: FailedTry["kind"], message: string, { type, names = [], retryAfter }: Details = {}) {
    super(message);
    this.kind = kind;
    this.type = type;
    this.names = names;
    this.retryAfter = retryAfter;
  }
}

export function asAcmeError(error: unknown): AcmeError {
  return error instanceof AcmeError ? error : new AcmeError("refusal", describeError(error));
}

/** Returns whether the authority said no for good, as opposed to not responding or asking for a wait. */
export function isFinal(error: unknown): boolean {
  return error instanceof AcmeError && error.kind !== "outage" && error.type !== "rateLimited";
}

/** Joins the failures of one try. A failed validation outranks the rest, since authorities count those. */
export function combineErrors(errors: readonly AcmeError[]): AcmeError {
  const kind = errors.some((each) => each.kind === "validation") ? "validation" : errors[0]?.kind;
  const retryAfter = Math.max(...errors.map((each) => each.retryAfter ?? 0));
  return new AcmeError(kind ?? "refusal", errors.map(({ message }) => message).join(". "), { retryAfter });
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
const FIX_FOR_NAME_LIMIT = "Make the name lead to this machine, and then follow the authority's link";
export const FIX_FOR_DIRECTORY = "Check that MDCertificateAuthority is the URL of an ACME directory";

function problemType({ type }: ProblemDocument): string {
  return String(type).replace("urn:ietf:params:acme:error:", "");
}

/** Returns the authority's words on one line, since they go to logs and terminals. */
function detailOf({ detail }: ProblemDocument): string {
  const line = (typeof detail === "string" ? detail : "it gave no reason")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .slice(0, MAX_DETAIL_LENGTH)
    .replace(/[. ]+$/, "");
  // The trailing space keeps the next full stop from becoming part of a link.
  return line.split(" ").at(-1)?.includes("://") ? `${line} ` : line;
}

/**
 * Returns the names that a problem blames. Let's Encrypt sends subproblems only for two or more bad names. A single
 * one stands in the detail alone.
 */
function blamedNames({ subproblems }: ProblemDocument, detail: string): string[] {
  const listed = Array.isArray(subproblems)
    ? subproblems.flatMap((each) => each?.identifier?.value ?? [])
    : [];
  if (listed.length > 0) return listed;
  const withoutLinks = detail.toLowerCase().replace(/https?:\/\/\S+/g, "");
  return withoutLinks.match(/[\w-]+(\.[\w-]+)*/g) ?? [];
}

export function responseError(status: number, problem: ProblemDocument, retryAfter?: number): AcmeError {
  const detail = detailOf(problem);
  const message = `The authority answered ${status}: ${detail}`;
  const type = status === 429 ? "rateLimited" : problemType(problem);
  if (status >= 500 || ["badNonce", "orderNotReady", "serverInternal"].includes(type))
    return new AcmeError("outage", message, { type, retryAfter });
  const isNameLimit = type === "rateLimited" && LIMIT_ON_NAMES.test(detail);
  const names = isNameLimit || PROBLEMS_WITH_NAMES.includes(type) ? blamedNames(problem, detail) : [];
  const fix = isNameLimit ? FIX_FOR_NAME_LIMIT : (FIXES[type] ?? (problem.type ? "" : FIX_FOR_DIRECTORY));
  return new AcmeError("refusal", fix ? `${message}. ${fix}` : message, { type, names, retryAfter });
}

export function describeFailedChallenge(name: string, type: string, problem: ProblemDocument = {}): string {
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
  const reason = describeError(error) || errorCode(error);
  return new AcmeError("outage", `Cannot reach ${url}: ${reason}. ${fix}`);
}
