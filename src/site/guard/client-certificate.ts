// The rules of a section about the client's certificate. There is no renegotiation, so they judge what the handshake gave.
import { toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { Refusal } from "../refusal.ts";
import type { ClientCertificate } from "../request/client.ts";
import type { InternalRequest } from "../request/internal-request.ts";

export function hasVerifiedCertificate({ inputs }: InternalRequest): boolean {
  return inputs.tls("SSL_CLIENT_VERIFY") === "SUCCESS";
}

function refusal(reason: string, at: Position | undefined): Refusal {
  return new Refusal(403, reason, [], { module: "ssl", at });
}

/** Returns the refusal for a client whose certificate, or lack of one, falls short of the section's lines. */
export function checkClientCertificate(request: InternalRequest): Refusal | undefined {
  const { rules, inputs, server } = request;
  const { verifyClient, verifyDepth, legacyNamesAt } = rules;
  if (
    (verifyClient?.level === "require" || verifyClient?.level === "optional") &&
    !hasVerifiedCertificate(request)
  ) {
    if (inputs.tls("SSL_CLIENT_VERIFY") === "GENEROUS")
      return refusal(
        "SSLVerifyClient refuses a certificate that no trusted authority issued",
        verifyClient.at,
      );
    if (verifyClient.level === "require") {
      inputs.markUncacheable();
      const reason = server.settings.tls?.clientVerification
        ? "the client sent none"
        : "the server asks for none. Write SSLVerifyClient optional in the vhost, outside any section";
      return refusal(`SSLVerifyClient requires a client certificate, and ${reason}`, verifyClient.at);
    }
  }
  const certificate = (verifyDepth ?? legacyNamesAt) && inputs.clientCertificate();
  if (!certificate) return undefined;
  if (verifyDepth && certificate.depth > verifyDepth.maxDepth)
    return refusal(
      `SSLVerifyDepth refuses a certificate that has ${certificate.depth} issuers`,
      verifyDepth.at,
    );
  return legacyNamesAt && refusal("vhostd cannot honour LegacyDNStringFormat", legacyNamesAt);
}

function verifiedCertificate(request: InternalRequest): ClientCertificate | undefined {
  return hasVerifiedCertificate(request) ? request.inputs.clientCertificate() : undefined;
}

/** Returns the user that `SSLUserName` takes from a verified certificate. */
export function certificateUser(request: InternalRequest): string | undefined {
  const { userVariable, fakesBasicAuth } = request.rules;
  const name =
    userVariable && !fakesBasicAuth && hasVerifiedCertificate(request) && request.inputs.tls(userVariable);
  return name ? toText(name).normalize() : undefined;
}

export interface Credentials {
  readonly user: string;
  readonly password: string;
}

/** Under `FakeBasicAuth`, every certificate's user has this password. */
const FAKE_PASSWORD = "password";

/** Returns the credentials that `FakeBasicAuth` makes from a verified certificate. */
export function fakeCredentials(request: InternalRequest): Credentials | undefined {
  const certificate = request.rules.fakesBasicAuth ? verifiedCertificate(request) : undefined;
  return certificate && { user: certificate.legacySubject, password: FAKE_PASSWORD };
}

/** Refuses a client that types in the credentials of `FakeBasicAuth`, which are no secret. */
export function checkNotFaked({ user, password }: Credentials, at: Position): Refusal | undefined {
  if (!user.startsWith("/") || password !== FAKE_PASSWORD) return undefined;
  return refusal(`Only a client certificate can log in as ${user}`, at);
}
