import type { ManagedDomain } from "./acme.ts";
import type { ClientVerification, VerificationDraft } from "./client-certificates.ts";
import type { PemFile } from "./pem-file.ts";

export type { PemFile };

export type TlsVersion = "TLSv1.2" | "TLSv1.3";

/** A policy holds the versions, ciphers and session settings of a handshake. */
export interface TlsPolicy {
  readonly minVersion: TlsVersion;
  readonly maxVersion: TlsVersion;
  /** This is OpenSSL's cipher string for TLS 1.2. Undefined leaves the choice to Node. */
  readonly ciphers: string | undefined;
  /** These are the cipher suites for TLS 1.3. Undefined leaves the choice to Node. */
  readonly cipherSuites: string | undefined;
  readonly groups: string | undefined;
  readonly honorsCipherOrder: boolean;
  readonly issuesTickets: boolean;
  /** A session can be resumed for this many seconds. */
  readonly sessionTimeout: number;
}

/** Describes one of the server's certificates. It holds nothing secret. */
export interface Certificate {
  /** The id is the key of the certificate's entry in `Config.keyPairs`. */
  readonly id: string;
  readonly file: string;
  readonly keyFile: string;
  /** The fingerprint is a SHA-256 hash. */
  readonly fingerprint: string;
  /** Browsers accept the certificate for these host names and addresses, which are in the form of `comparableHost`. */
  readonly names: readonly string[];
  readonly issuer: string;
  readonly isSelfSigned: boolean;
  /** The certificate is valid from `notBefore` to `notAfter`, both in milliseconds since 1970. */
  readonly notBefore: number;
  readonly notAfter: number;
  readonly keyType: string;
}

/** A key pair is secret. Servers hold only the `certificate`, so that nothing which prints a server can print a key. */
export interface KeyPair {
  readonly certificate: Certificate;
  /** The chain is PEM: the certificate, then its issuers. */
  readonly chain: string;
  /** The key is PEM. It is empty only if a lenient reading could not read it. */
  readonly key: string;
}

/** These are the settings of a server that speaks TLS. */
export interface TlsSettings {
  /** There is one certificate for each type of key, or none if a lenient reading skipped them or ACME has none yet. */
  readonly certificates: readonly Certificate[];
  /** With a managed domain, a running server may have newer certificates: see `certificatesInUse`. */
  readonly managedDomain: ManagedDomain | undefined;
  /** Two servers have the same identity if they show the same certificates. */
  readonly identity: string;
  readonly policy: TlsPolicy;
  /** If no `SSLProtocol` line applies to the server, the connection vhost's versions are spoken. */
  readonly hasProtocolLine: boolean;
  readonly requiresSni: boolean;
  /** The verification is undefined if the handshake asks for no client certificate. */
  readonly clientVerification: ClientVerification | undefined;
}

/** A draft holds a server's own SSL lines, before it inherits the main server's. */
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
