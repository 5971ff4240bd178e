/** What anyone may know of a certificate. */
export interface Certificate {
  /** Names its entry in `Config.keyPairs`. */
  readonly id: string;
  readonly file: string;
  readonly keyFile: string;
  /** SHA-256. */
  readonly fingerprint: string;
  /** The host names and addresses that browsers accept it for, in comparable form. */
  readonly names: readonly string[];
  readonly issuer: string;
  readonly isSelfSigned: boolean;
  /** Milliseconds since 1970. */
  readonly notBefore: number;
  readonly notAfter: number;
  readonly keyType: string;
}
