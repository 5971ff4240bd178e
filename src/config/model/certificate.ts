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
  /** The two times are in milliseconds since 1970. */
  readonly notBefore: number;
  readonly notAfter: number;
  readonly keyType: string;
}
