// Describes certificates and handshakes for `explain`, `-S` and `-t`.

import { addressInHost, comparableHost } from "../../base/address.ts";
import { shortPath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import { preferredProtocol } from "../../config/model/http2.ts";
import type { Certificate } from "../../config/model/tls.ts";
import { formatPosition } from "../../config/problem.ts";
import { covers, type Selection } from "../../tls/selection.ts";
import type { Negotiated } from "../../tls/session.ts";
import type { Verified } from "../../tls/verification.ts";
import { hasName } from "../../vhost/match.ts";
import { describeDomain } from "./acme.ts";
import { mention } from "./servers.ts";
import type { Step } from "./step.ts";

const DAY_MS = 86_400_000;
const MAX_NAMES = 6;

/** Returns the SNI name that a client sends for a host. It has no last dot, and is never an address. */
export function sniFor(host: string | undefined): string | undefined {
  return !host || addressInHost(host) ? undefined : host.replace(/\.$/, "");
}

export function daysLeft({ notAfter }: Certificate): number {
  return (notAfter - Date.now()) / DAY_MS;
}

export function listNames(names: readonly string[]): string {
  const more = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Returns a phrase such as "expired on 2024-05-01", to follow the words "the certificate". */
export function describeValidity(certificate: Certificate): string {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const days = Math.floor(daysLeft(certificate));
  if (days < 0) return `expired on ${day(certificate.notAfter)}`;
  if (certificate.notBefore > Date.now()) return `is not valid until ${day(certificate.notBefore)}`;
  return `expires on ${day(certificate.notAfter)}, in ${["less than a day", "1 day"][days] ?? `${days} days`}`;
}

/** Returns a line for each of the server's certificates. */
export function describeCertificates({ settings: { tls } }: Server): string[] {
  const domain = tls?.managedDomain;
  if (tls?.certificates.length === 0 && !domain) return ["not known, as it could not be read"];
  const lines = (tls?.certificates ?? []).map((certificate) => {
    const { file, names, issuer, isSelfSigned } = certificate;
    const source = isSelfSigned ? "self-signed" : `from ${issuer}`;
    return `${shortPath(file)}, for ${listNames(names) || "no name"}, ${source}; it ${describeValidity(certificate)}`;
  });
  return domain ? [...lines, `the MDomain ${describeDomain(domain)}`] : lines;
}

export function certificatesJson({ settings: { tls } }: Server): object[] {
  return (tls?.certificates ?? []).map(
    ({ file, names, issuer, notBefore, notAfter, fingerprint, keyType }) => ({
      file,
      names,
      issuer,
      notBefore: new Date(notBefore).toISOString(),
      notAfter: new Date(notAfter).toISOString(),
      fingerprint,
      keyType,
    }),
  );
}

/** Returns whether a client that asked for `host` would accept the certificate. The chain is not checked. */
export function looksTrustworthy({ tls }: Selection, host: string): boolean {
  return tls.certificates.every((each) => !each.isSelfSigned && daysLeft(each) >= 0 && covers(each, host));
}

/** Explains which certificate the handshake gets, and why. `host` is the name that the client checks it against. */
export function handshakeSteps(selection: Selection, host: string): Step[] {
  const isWrong = selection.tls.certificates.some((each) => !covers(each, host));
  return [
    { step: "sni", outcome: whyCertificate(selection) },
    ...describeCertificates(selection.owner).map((outcome) => ({ step: "certificate", outcome })),
    ...(isWrong
      ? [{ step: "certificate", outcome: `it does not cover ${host}, so a browser would stop here` }]
      : []),
    ...verificationSteps(selection),
    ...protocolSteps(selection),
  ];
}

function verificationSteps({ tls: { clientVerification } }: Selection): Step[] {
  if (!clientVerification) return [];
  const { level, at, authorities, maxDepth, revocationCheck } = clientVerification;
  const checks = [
    `trusted authorities: ${authorities.length}`,
    `SSLVerifyDepth ${maxDepth}`,
    `SSLCARevocationCheck ${revocationCheck?.scope ?? "none"}`,
  ];
  const assumption =
    level === "require"
      ? "Without a valid one the handshake fails, so what follows is for a client that has one"
      : "What follows is for a client that sends none";
  const outcome = `SSLVerifyClient ${level} at ${formatPosition(at)} asks for a client certificate (${checks.join(", ")}). ${assumption}`;
  return [{ step: "client certificate", outcome }];
}

/** Returns the client that `explain` assumes: the least that the handshake admits. Its certificate has no fields. */
export function likelyClient({ tls }: Selection): Verified {
  return { status: tls.clientVerification?.level === "require" ? "SUCCESS" : "NONE" };
}

function protocolSteps({ owner }: Selection): Step[] {
  if (preferredProtocol(owner.settings) !== "h2") return [];
  const outcome =
    "Protocols gives HTTP/2 to a client that has it. It is matched as this HTTP/1.1 request is, with :authority for Host";
  return [{ step: "alpn", outcome }];
}

/** Returns the handshake that `explain` assumes for the `SSL_*` variables. The cipher is the client's choice, so it is left empty. */
export function likelyNegotiation({ policy }: Selection): Negotiated {
  return { protocol: policy.maxVersion, cipher: "", isResumed: false };
}

function whyCertificate({ sni, named, owner }: Selection): string {
  const fallback = `the certificate is that of the connection vhost, ${mention(owner)}`;
  if (sni === undefined) return `the client sends no name, so ${fallback}`;
  if (named !== owner) return `${sni} leads to ${mention(named)}, which has no SSLEngine on, so ${fallback}`;
  return hasName(owner, comparableHost(sni))
    ? `${sni} is a name of ${mention(owner)}, so the certificate is that server's`
    : `${sni} is no ServerName or ServerAlias here, and leads to ${mention(owner)}, so the certificate is that server's`;
}
