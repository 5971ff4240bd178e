// Asks an authority when it would have a certificate renewed (RFC 9773).
import type { ManagedDomain, Suggestion } from "../config/model/acme.ts";
import type { StoredPair } from "../config/settle/stored-pairs.ts";
import { CertificateAuthority } from "./authority.ts";
import { asAcmeError } from "./errors.ts";
import { HOUR, MINUTE } from "./schedule.ts";
import { certificateId } from "./x509.ts";

const MAX_INTERVAL = 24 * HOUR;

/** Asks the authority when to renew a certificate. It never throws: without a usable response, `before` stands. */
export async function askWhenToRenew(
  { trusted }: ManagedDomain,
  { authority: url = "", chain }: StoredPair,
  before: Suggestion | undefined,
): Promise<Suggestion> {
  const authority = new CertificateAuthority(url, trusted);
  try {
    const { renewalInfo } = await authority.directory();
    const id = certificateId(chain);
    if (typeof renewalInfo !== "string" || !id) return { askAgainAt: Date.now() + MAX_INTERVAL };
    const { fields, retryAfter } = await authority.get(`${renewalInfo.replace(/\/$/, "")}/${id}`);
    const window: { start?: unknown; end?: unknown } = { ...(fields.suggestedWindow as object) };
    const [start, end] = [Date.parse(`${window.start}`), Date.parse(`${window.end}`)];
    if (!(start >= 0 && start < end)) throw new RangeError("The window is empty");
    // A time at random spreads the authority's load. It is drawn again only when the window moves away from it.
    const kept = before?.renewAt ?? -1;
    const renewAt = kept >= start && kept <= end ? kept : Math.round(start + Math.random() * (end - start));
    const interval = Math.min(Math.max(retryAfter ?? 6 * HOUR, MINUTE), MAX_INTERVAL);
    return { renewAt, askAgainAt: Date.now() + interval };
  } catch (error) {
    const retryAfter = Math.min(asAcmeError(error).retryAfter ?? 0, MAX_INTERVAL);
    return { renewAt: before?.renewAt, askAgainAt: Date.now() + Math.max(retryAfter, HOUR) };
  }
}
