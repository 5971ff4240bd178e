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
  /** The position of a line that turns `LegacyDNStringFormat` on, which vhostd cannot honour. */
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
