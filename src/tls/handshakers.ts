import { constants } from "node:crypto";
import type { TlsOptions } from "node:tls";
import { LRUCache } from "lru-cache";
import { loadTls } from "../base/on-demand.ts";
import { remembered } from "../base/remembered.ts";
import type { ClientVerification } from "../config/model/client-certificates.ts";
import { preferredProtocol } from "../config/model/http2.ts";
import type { KeyPair, TlsPolicy } from "../config/model/tls.ts";
import { ACME_PROTOCOL } from "./client-hello.ts";
import { Handshaker } from "./handshaker.ts";
import { keyPairsInUse, managed } from "./managed.ts";
import type { Selection } from "./selection.ts";
import { ticketKeys } from "./ticket-keys.ts";

/**
 * At most this many handshakers are kept. Each handshaker holds an OpenSSL context, which takes about 25 KB, and a
 * millisecond to make.
 */
export const MAX_HANDSHAKERS = 1000;

/** Lists what ALPN may choose, by the preferred protocol. A client that offers only other protocols is refused. */
const PROTOCOLS = { h2: ["h2", "http/1.1", "http/1.0"], "http/1.1": ["http/1.1", "http/1.0"] };

const ballast = new WeakMap<Handshaker, Buffer>();

/**
 * Makes V8 collect an evicted handshaker soon. Only a full collection frees its context, and V8 does not count OpenSSL's
 * memory, so hundreds of MB could pile up first. It does count a buffer, which is never written to and so costs nothing.
 */
function dispose(handshaker: Handshaker): void {
  ballast.set(handshaker, Buffer.allocUnsafeSlow(64 * 1024));
}

const policyKey = remembered((policy: TlsPolicy) => JSON.stringify(policy));

/** Holds one configuration's handshakers, each made when a client first needs it. */
export class Handshakers {
  private readonly keyPairs: ReadonlyMap<string, KeyPair>;
  private cache: LRUCache<string, Handshaker> | undefined = undefined;
  private ticketPeriod = 0;

  constructor(keyPairs: ReadonlyMap<string, KeyPair>) {
    this.keyPairs = keyPairs;
  }

  /**
   * Returns the handshaker for a selection. Each SNI name gets its own handshaker, since OpenSSL would resume a TLS
   * 1.2 session under any name.
   */
  get({ sni = "", owner, tls, policy }: Selection): Handshaker {
    this.cache ??= new LRUCache({ max: MAX_HANDSHAKERS, dispose });
    // The ticket keys change every hour, and a handshaker keeps those that it was made with.
    const period = ticketKeys.rotate();
    if (period !== this.ticketPeriod) this.cache.clear();
    this.ticketPeriod = period;

    const pairs = keyPairsInUse(tls, this.keyPairs);
    const protocol = preferredProtocol(owner.settings);
    // A renewal changes the fingerprint, so no client resumes a session with the certificate that it replaced.
    const purpose = [sni.toLowerCase(), ...pairs.map(({ certificate }) => certificate.fingerprint)].join(" ");
    const ids = [tls.clientVerification?.identity, ...pairs.map(({ certificate }) => certificate.id)];
    const key = [purpose, protocol, policyKey(policy), ...ids].join("\0");
    let handshaker = this.cache.get(key);
    if (!handshaker) {
      handshaker = new Handshaker({
        cert: pairs.map(({ chain }) => chain),
        key: pairs.map(({ key }) => key),
        ALPNProtocols: PROTOCOLS[protocol],
        ticketKeys: ticketKeys.keysFor(purpose),
        // A ticket holds no chain, so the client certificate of a resumed session could not be checked again.
        ...policyOptions(tls.clientVerification ? { ...policy, issuesTickets: false } : policy),
        ...verificationOptions(tls.clientVerification),
      });
      this.cache.set(key, handshaker);
    }
    return handshaker;
  }
}

function policyOptions(policy: TlsPolicy): TlsOptions {
  return {
    minVersion: policy.minVersion,
    maxVersion: policy.maxVersion,
    ciphers: cipherString(policy),
    ecdhCurve: policy.groups,
    dhparam: "auto",
    honorCipherOrder: policy.honorsCipherOrder,
    sessionTimeout: policy.sessionTimeout,
    // Node's default is a hash of the command line, which need not be the same in every worker.
    sessionIdContext: "vhostd",
    secureOptions:
      constants.SSL_OP_NO_RENEGOTIATION | (policy.issuesTickets ? 0 : constants.SSL_OP_NO_TICKET),
  };
}

function verificationOptions(verification: ClientVerification | undefined): TlsOptions {
  return {
    // Even an empty list keeps Node from trusting its own root certificates, and from searching them in each handshake.
    ca: [...(verification?.authorities ?? [])],
    requestCert: verification !== undefined,
    // With this option, a client that has no certificate gets the alert that says so. `verifyClient` judges all others.
    rejectUnauthorized: verification?.level === "require",
  };
}

/**
 * Joins the ciphers of TLS 1.2 and 1.3 into the one string that Node takes. Node turns off a version that has none
 * there.
 */
function cipherString({ ciphers, cipherSuites }: TlsPolicy): string {
  const defaults = (isForTls13: boolean): string =>
    loadTls()
      .DEFAULT_CIPHERS.split(":")
      .filter((name) => name.startsWith("TLS_") === isForTls13)
      .join(":");
  return `${cipherSuites ?? defaults(true)}:${ciphers ?? defaults(false)}`;
}

const handshakerFor = remembered(
  ({ cert, key }: { cert: string; key: string }) =>
    new Handshaker({ cert, key, ca: [], ALPNProtocols: [ACME_PROTOCOL] }),
);

/** Returns the handshaker that answers a name's `tls-alpn-01` challenge, if that challenge is open. */
export function challengeHandshaker(sni: string | undefined): Handshaker | undefined {
  for (const challenge of managed.challenges) {
    if (challenge.type === "tls-alpn-01" && challenge.name === sni?.toLowerCase())
      return handshakerFor(challenge);
  }
  return undefined;
}
