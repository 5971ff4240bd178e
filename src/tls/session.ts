import { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import type { Bytes } from "../base/bytes.ts";
import { version } from "../base/package.ts";
import { remembered } from "../base/remembered.ts";
import type { KeyPair } from "../config/model/tls.ts";
import { certificateVariables, lookupTable, type ParsedClientCertificate } from "./certificate-variables.ts";
import { certificatesInUse, keyPairsInUse } from "./managed.ts";
import type { Selection } from "./selection.ts";
import type { Verified } from "./verification.ts";

/** The parameters that OpenSSL and the client agreed on. */
export interface Negotiated {
  readonly protocol: string;
  readonly cipher: string;
  readonly isResumed: boolean;
  /** This tells which certificate was shown, if the server has more than one. */
  readonly fingerprint?: string | undefined;
}

/** Reads a handshake's parameters. Call it at once: logs are written last, and a closed socket no longer has them. */
export function negotiatedOn(socket: TLSSocket, { tls }: Selection): Negotiated {
  return {
    protocol: socket.getProtocol() ?? "",
    cipher: socket.getCipher().name,
    isResumed: socket.isSessionReused(),
    fingerprint: certificatesInUse(tls).length > 1 ? socket.getX509Certificate()?.fingerprint256 : undefined,
  };
}

/** Shows a finished handshake as mod_ssl's `SSL_*` variables. */
export class Session {
  readonly clientCertificate: ParsedClientCertificate | undefined;
  private readonly verifyStatus: Verified["status"];
  private readonly sni: string | undefined;
  private readonly negotiated: Negotiated;
  private readonly keyPair: KeyPair | undefined;

  constructor(
    { sni, tls }: Selection,
    negotiated: Negotiated,
    client: Verified,
    keyPairs: ReadonlyMap<string, KeyPair>,
  ) {
    const pairs = keyPairsInUse(tls, keyPairs);
    this.sni = sni;
    this.verifyStatus = client.status;
    this.clientCertificate = client.certificate;
    this.negotiated = negotiated;
    this.keyPair =
      pairs.find(({ certificate }) => certificate.fingerprint === negotiated.fingerprint) ?? pairs[0];
  }

  variable(name: string): Bytes | undefined {
    const { protocol, cipher, isResumed } = this.negotiated;
    switch (name) {
      case "HTTPS":
        return "on";
      case "SSL_TLS_SNI":
        return this.sni;
      case "SSL_PROTOCOL":
        return protocol;
      case "SSL_CIPHER":
        return cipher;
      case "SSL_CIPHER_USEKEYSIZE":
      case "SSL_CIPHER_ALGKEYSIZE":
        return /(?:AES|ARIA|CAMELLIA)_?(128|256)/.exec(cipher)?.[1] ?? "256";
      case "SSL_CIPHER_EXPORT":
        return "false";
      case "SSL_COMPRESS_METHOD":
        return "NULL";
      case "SSL_SESSION_RESUMED":
        return isResumed ? "Resumed" : "Initial";
      case "SSL_CLIENT_VERIFY":
        return this.verifyStatus;
      case "SSL_VERSION_INTERFACE":
        return `vhostd/${version()}`;
      case "SSL_VERSION_LIBRARY":
        return `OpenSSL/${process.versions.openssl}`;
      default:
        if (name.startsWith("SSL_CLIENT_")) return this.clientCertificate?.variable(name);
        return this.keyPair && serverVariables(this.keyPair).get(name);
    }
  }
}

const serverVariables = remembered(({ chain }: KeyPair) =>
  lookupTable(certificateVariables("SSL_SERVER_", new X509Certificate(chain))),
);
