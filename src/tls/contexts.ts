import { constants } from "node:crypto";
import type { SecureContext } from "node:tls";
import { LRUCache } from "lru-cache";
import { loadTls } from "../base/on-demand.ts";
import { remembered } from "../base/remembered.ts";
import type { KeyPair, TlsPolicy } from "../config/model/tls.ts";
import { keyPairsInUse } from "./managed.ts";
import type { Selection } from "./selection.ts";
import { ticketKeys } from "./ticket-keys.ts";

/** A context takes about 25 KB, and a millisecond to make. */
export const MAX_CONTEXTS = 1000;

const ballast = new WeakMap<SecureContext, Buffer>();

/**
 * Only a full collection frees a context, and V8 does not count OpenSSL's memory, so hundreds of MB could pile up
 * before one. It does count a buffer, which here lives as long as the context and is never written to.
 */
function dispose(context: SecureContext): void {
  ballast.set(context, Buffer.allocUnsafeSlow(64 * 1024));
}

const policyKey = remembered((policy: TlsPolicy) => JSON.stringify(policy));

/** OpenSSL's contexts for one configuration, each made when a handshake first needs it. */
export class Contexts {
  private readonly keyPairs: ReadonlyMap<string, KeyPair>;
  private contexts: LRUCache<string, SecureContext> | undefined = undefined;
  private period = 0;

  constructor(keyPairs: ReadonlyMap<string, KeyPair>) {
    this.keyPairs = keyPairs;
  }

  /** Each name has a context of its own, since OpenSSL would resume a TLS 1.2 session under any name. */
  get({ sni = "", tls, policy }: Selection): SecureContext {
    this.contexts ??= new LRUCache({ max: MAX_CONTEXTS, dispose });
    const period = ticketKeys.rotate();
    // A context's ticket keys cannot be changed.
    if (period !== this.period) this.contexts.clear();
    this.period = period;
    const pairs = keyPairsInUse(tls, this.keyPairs);
    // A renewal changes the fingerprint, so no client goes on with the certificate that it replaced.
    const purpose = [sni.toLowerCase(), ...pairs.map(({ certificate }) => certificate.fingerprint)].join(" ");
    const key = [purpose, policyKey(policy), ...pairs.map(({ certificate }) => certificate.id)].join("\0");
    let context = this.contexts.get(key);
    if (!context) {
      context = makeContext(pairs, policy, purpose);
      this.contexts.set(key, context);
    }
    return context;
  }
}

function makeContext(pairs: readonly KeyPair[], policy: TlsPolicy, purpose: string): SecureContext {
  return loadTls().createSecureContext({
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
    ticketKeys: ticketKeys.keysFor(purpose),
    secureOptions:
      constants.SSL_OP_NO_RENEGOTIATION | (policy.issuesTickets ? 0 : constants.SSL_OP_NO_TICKET),
  });
}

/** Node takes both versions' ciphers in one string, and turns off a version that has none there. */
function cipherString({ ciphers, cipherSuites }: TlsPolicy): string {
  const defaults = (isForTls13: boolean): string =>
    loadTls()
      .DEFAULT_CIPHERS.split(":")
      .filter((name) => name.startsWith("TLS_") === isForTls13)
      .join(":");
  return `${cipherSuites ?? defaults(true)}:${ciphers ?? defaults(false)}`;
}
