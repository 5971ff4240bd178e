// The 401 that asks for a password.
import type { Bytes } from "../../../base/bytes.ts";
import { Refusal, type RefusalSource } from "../../refusal.ts";
import { fill } from "../../request/expressions.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { makeNonce } from "./nonces.ts";

function quoted(text: Bytes): Bytes {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

export function realmOf(request: InternalRequest): Bytes {
  return fill(request, request.rules.authName ?? []).replace(/[\0-\x1f\x7f]/g, " ");
}

/**
 * Returns the parameters of a Digest challenge. With `isStale`, a browser tries again with the new nonce, and does
 * not ask its user.
 */
function digestParameters({ rules, inputs }: InternalRequest, realm: Bytes, isStale: boolean): Bytes[] {
  inputs.markUncacheable();
  return [
    `nonce="${makeNonce(realm, inputs.second())}"`,
    "algorithm=MD5",
    ...(rules.digestDomain ? [`domain=${quoted(rules.digestDomain)}`] : []),
    ...(isStale ? ["stale=true"] : []),
    'qop="auth"',
  ];
}

/** Returns a 401 for the `AuthType` in force. `isStale` says that the password was right, but its nonce too old. */
export function challenge(
  request: InternalRequest,
  reason: string,
  source: RefusalSource,
  isStale = false,
): Refusal {
  const scheme = request.rules.authType?.scheme ?? "Basic";
  const realm = realmOf(request);
  const more = scheme === "Digest" ? digestParameters(request, realm, isStale) : [];
  const value = [`${scheme} realm=${quoted(realm)}`, ...more].join(", ");
  return new Refusal(401, reason, [["WWW-Authenticate", value]], source);
}
