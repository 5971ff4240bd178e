import type { Position } from "../../base/position.ts";
import type { RevocationList } from "../../base/x509.ts";
import type { Problem } from "../problem.ts";
import type { PemFile } from "./pem-file.ts";

export type VerifyLevel = "none" | "optional" | "optional_no_ca" | "require";

/** An `SSLVerifyClient` line. */
export interface VerifyLine {
  readonly level: VerifyLevel;
  readonly at: Position;
}

/** An `SSLCARevocationCheck` line. */
export interface RevocationCheck {
  readonly scope: "none" | "leaf" | "chain";
  /** Whether a certificate passes if its issuer has no list (`no_crl_for_cert_ok`). */
  readonly allowsMissingList: boolean;
  readonly at: Position;
}

/** How a server's handshakes ask for a client's certificate, and which certificates they accept. */
export interface ClientVerification extends VerifyLine {
  /** How many issuers a certificate's chain may have, the root included. */
  readonly maxDepth: number;
  /** The trusted certificates, as PEM. */
  readonly authorities: readonly string[];
  readonly revocationCheck: RevocationCheck | undefined;
  readonly revocationLists: readonly (RevocationList & { readonly file: PemFile })[];
  /** Two servers have the same identity if they accept the same clients. */
  readonly identity: string;
}

/** The lines about client certificates that a vhost inherits from the main server, one by one. */
export interface VerificationLines {
  verify?: VerifyLine;
  maxDepth?: number;
  authoritiesFolder?: PemFile;
  revocationFile?: PemFile;
  revocationFolder?: PemFile;
  revocationCheck?: RevocationCheck;
  /** Where `SSLOCSPEnable` is on, or undefined for a line that turns it off. */
  ocspAt?: Position | undefined;
}

export interface VerificationDraft {
  readonly lines: VerificationLines;
  /** The `SSLVerifyClient` lines that ask for a certificate, in the server or in its sections. */
  readonly demands: Position[];
  /** What is wrong with the server's lines. It is an error only if the server asks for certificates. */
  readonly faults: Pick<Problem, "at" | "message" | "fix">[];
}
