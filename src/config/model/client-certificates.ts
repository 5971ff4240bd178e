import type { Position } from "../../base/position.ts";
import type { RevocationList } from "../../base/x509.ts";
import type { Problem } from "../problem.ts";
import type { PemFile } from "./pem-file.ts";

export type VerifyLevel = "none" | "optional" | "optional_no_ca" | "require";

/** Records an `SSLVerifyClient` line. */
export interface VerifyLine {
  readonly level: VerifyLevel;
  readonly at: Position;
}

/** Records an `SSLCARevocationCheck` line. */
export interface RevocationCheck {
  readonly scope: "none" | "leaf" | "chain";
  /** Whether a certificate passes if its issuer has no list (`no_crl_for_cert_ok`). */
  readonly allowsMissingList: boolean;
  readonly at: Position;
}

/** Says how a server's handshakes ask for a client's certificate, and which certificates they accept. */
export interface ClientVerification extends VerifyLine {
  /** A certificate's chain may have this many issuers, the root included. */
  readonly maxDepth: number;
  /** These are the trusted certificates, as PEM. */
  readonly authorities: readonly string[];
  readonly revocationCheck: RevocationCheck | undefined;
  readonly revocationLists: readonly (RevocationList & { readonly file: PemFile })[];
  /** Two servers have the same identity if they accept the same clients. */
  readonly identity: string;
}

/** Holds the lines about client certificates. A vhost inherits each one that it lacks from the main server. */
export interface VerificationLines {
  verify?: VerifyLine;
  maxDepth?: number;
  authoritiesFolder?: PemFile;
  revocationFile?: PemFile;
  revocationFolder?: PemFile;
  revocationCheck?: RevocationCheck;
  /** This is the line that turns `SSLOCSPEnable` on. A line that turns it off sets it to undefined. */
  ocspAt?: Position | undefined;
}

export interface VerificationDraft {
  readonly lines: VerificationLines;
  /** These `SSLVerifyClient` lines ask for a certificate, in the server or in its sections. */
  readonly demands: Position[];
  /** These faults in the server's lines are errors only if the server asks for certificates. */
  readonly faults: Pick<Problem, "at" | "message" | "fix">[];
}
