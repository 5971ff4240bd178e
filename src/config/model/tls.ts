import type { ManagedDomain } from "./acme.ts";
import type { Certificate } from "./certificate.ts";
import type { ClientVerification, VerificationDraft } from "./client-certificates.ts";
import type { PemFile } from "./pem-file.ts";

export type { Certificate, PemFile };

export type TlsVersion = "TLSv1.2" | "TLSv1.3";

/** How a handshake is made. */
export interface TlsPolicy {
  readonly minVersion: TlsVersion;
  readonly maxVersion: TlsVersion;
  /** OpenSSL's cipher string for TLS 1.2. Here and below, undefined leaves the choice to Node. */
  readonly ciphers: string | undefined;
  /** For TLS 1.3. */
  readonly cipherSuites: string | undefined;
  readonly groups: string | undefined;
  readonly honorsCipherOrder: boolean;
  readonly issuesTickets: boolean;
  /** Seconds. */
  readonly sessionTimeout: number;
}

/** Secret. Servers hold only the `certificate`, so that nothing which prints a server can print a key. */
export interface KeyPair {
  readonly certificate: Certificate;
  /** PEM: the certificate, then its issuers. */
  readonly chain: string;
  /** PEM. Empty only if a lenient reading passed over it. */
  readonly key: string;
}

/** What a server with `SSLEngine on` has. */
export interface TlsSettings {
  /** One for each type of key. Empty if a lenient reading passed over them, or ACME has got none yet. */
  readonly certificates: readonly Certificate[];
  /** With one, a running server may have newer certificates: see `certificatesInUse`. */
  readonly managedDomain: ManagedDomain | undefined;
  /** Equal for two servers that show the same certificates. */
  readonly identity: string;
  readonly policy: TlsPolicy;
  /** Whether an `SSLProtocol` line applies to it. If none does, the connection vhost's versions are spoken. */
  readonly hasProtocolLine: boolean;
  readonly requiresSni: boolean;
  /** It is undefined if the handshake asks for no client certificate. */
  readonly clientVerification: ClientVerification | undefined;
}

/** A server's own SSL lines. */
export interface TlsDraft {
  isOn?: boolean;
  requiresSni?: boolean;
  readonly certificateFiles: PemFile[];
  readonly keyFiles: PemFile[];
  chainFile?: PemFile;
  authoritiesFile?: PemFile;
  policy?: Partial<TlsPolicy>;
  verification?: VerificationDraft;
}
