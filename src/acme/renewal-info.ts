// Asks an authority when it would have a certificate renewed (RFC 9773).
import { AuthorityKeyIdentifierExtension, X509Certificate } from "@peculiar/x509";
import type { ManagedDomain, Suggestion } from "../config/model/acme.ts";
import { fetchJson, trust } from "./authority.ts";
import { readRetryAfter } from "./errors.ts";
import { HOUR, MINUTE } from "./schedule.ts";

const MAX_PAUSE = 24 * HOUR;

/** How an authority knows one of its certificates: its own key's id, and the serial number as DER has it. */
export function certificateId(chain: string): string | undefined {
  const leaf = new X509Certificate(chain);
  const keyId = leaf.getExtension(AuthorityKeyIdentifierExtension)?.keyId;
  const serial = leaf.serialNumber.replace(/^[89a-f]/i, "00$&");
  return keyId && [keyId, serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}

/** It never fails: without an answer, what was suggested before stands. */
export async function askWhenToRenew(
  authority: string,
  domain: ManagedDomain,
  chain: string,
  before: Suggestion | undefined,
): Promise<Suggestion> {
  try {
    trust(authority, domain);
    const { renewalInfo } = (await fetchJson(authority)).fields;
    const id = certificateId(chain);
    if (typeof renewalInfo !== "string" || !id) return { askAgainAt: Date.now() + MAX_PAUSE };
    const { fields, retryAfter } = await fetchJson(`${renewalInfo.replace(/\/$/, "")}/${id}`);
    const window: { start?: unknown; end?: unknown } = { ...(fields.suggestedWindow as object) };
    const [start, end] = [Date.parse(`${window.start}`), Date.parse(`${window.end}`)];
    if (!(start >= 0 && start < end)) throw new RangeError("The window is empty");
    // A time at random spreads the authority's load. It is drawn again only when the window moves away from it.
    const kept = before?.renewAt ?? -1;
    const renewAt = kept >= start && kept <= end ? kept : Math.round(start + Math.random() * (end - start));
    const pause = Math.min(Math.max(readRetryAfter(retryAfter) ?? 6 * HOUR, MINUTE), MAX_PAUSE);
    return { renewAt, askAgainAt: Date.now() + pause };
  } catch {
    return { renewAt: before?.renewAt, askAgainAt: Date.now() + HOUR };
  }
}
