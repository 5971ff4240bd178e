import type { Position } from "../../../base/position.ts";
import type { VerifyLine } from "../client-certificates.ts";
import type { Feature } from "./feature.ts";

/** What a section asks of the client certificate that the handshake gave. */
export interface ClientCertificateRules {
  verifyClient: VerifyLine | undefined;
  verifyDepth: { readonly maxDepth: number; readonly at: Position } | undefined;
  /** The `SSL_*` variable that names the user (`SSLUserName`). */
  userVariable: string | undefined;
  /** Whether the certificate's subject stands in for a user name and password (`FakeBasicAuth`). */
  fakesBasicAuth: boolean;
  /** Where `LegacyDNStringFormat` is on. vhostd cannot honour it. */
  legacyNamesAt: Position | undefined;
}

export const clientCertificates: Feature<ClientCertificateRules> = {
  defaults: {
    verifyClient: undefined,
    verifyDepth: undefined,
    userVariable: undefined,
    fakesBasicAuth: false,
    legacyNamesAt: undefined,
  },
};
