import { constants } from "node:crypto";
import { createSecureContext, DEFAULT_CIPHERS, type SecureContext } from "node:tls";
import { LRUCache } from "lru-cache";
import { obtain } from "../base/collections.ts";
import type { KeyPair, TlsPolicy, TlsSettings } from "../config/model/tls.ts";
import { ticketKeys } from "./ticket-keys.ts";

/** For each policy in use. A context takes about 25 KB, and a millisecond to make. */
export const MOST_CONTEXTS = 1000;

const ballast = new WeakMap<SecureContext, Buffer>();

/**
 * Only a full collection frees a context, and V8 does not count OpenSSL's memory, so hundreds of MB could pile up
 * before one. It does count a buffer, which here lives as long as the context and is never written to.
 */
function dispose(context: SecureContext): void {
  ballast.set(context, Buffer.allocUnsafeSlow(64 * 1024));
}

/** OpenSSL's contexts for one configuration, each made when a handshake first needs it. */
export class Contexts {
  private readonly keyPairs: ReadonlyMap<string, KeyPair>;
  private readonly byPolicy = new Map<TlsPolicy, LRUCache<string, SecureContext>>();
  private period = 0;

  constructor(keyPairs: ReadonlyMap<string, KeyPair>) {
    this.keyPairs = keyPairs;
  }

  /** One server's certificates, under the connection vhost's policy. */
  get({ certificates }: TlsSettings, policy: TlsPolicy): SecureContext {
    const period = ticketKeys.rotate();
    // A context's ticket keys cannot be changed.
    if (period !== this.period) this.byPolicy.clear();
    this.period = period;
    const contexts = obtain(this.byPolicy, policy, () => new LRUCache({ max: MOST_CONTEXTS, dispose }));
    const key = certificates.map(({ id }) => id).join("\0");
    let context = contexts.get(key);
    if (!context) {
      context = makeContext(
        certificates.flatMap(({ id }) => this.keyPairs.get(id) ?? []),
        policy,
      );
      contexts.set(key, context);
    }
    return context;
  }
}

function makeContext(pairs: readonly KeyPair[], policy: TlsPolicy): SecureContext {
  return createSecureContext({
    cert: pairs.map(({ chain }) => chain),
    key: pairs.map(({ key }) => key),
    // Without this Node loads its root certificates, and OpenSSL searches them in each handshake.
    ca: [],
    minVersion: policy.minVersion,
    maxVersion: policy.maxVersion,
    ciphers: cipherString(policy),
    ecdhCurve: policy.groups,
    dhparam: "auto",
    honorCipherOrder: policy.honorsCipherOrder,
    sessionTimeout: policy.sessionTimeout,
    // A renewal changes the fingerprint, so no client goes on with the certificate that it replaced.
    ticketKeys: ticketKeys.keysFor(pairs.map(({ certificate }) => certificate.fingerprint).join()),
    secureOptions:
      constants.SSL_OP_NO_RENEGOTIATION | (policy.issuesTickets ? 0 : constants.SSL_OP_NO_TICKET),
  });
}

/** Node takes both versions' ciphers in one string, and turns off a version that has none there. */
function cipherString({ ciphers, cipherSuites }: TlsPolicy): string {
  const defaults = (isForTls13: boolean): string =>
    DEFAULT_CIPHERS.split(":")
      .filter((name) => name.startsWith("TLS_") === isForTls13)
      .join(":");
  return `${cipherSuites ?? defaults(true)}:${ciphers ?? defaults(false)}`;
}
