// Decides whether a client's certificate is accepted. OpenSSL checks the chain during the handshake. The chain's depth
// and the revocation lists are checked here, because Node has no option for the depth or for a check of the leaf alone.
import { verify, X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { LRUCache } from "lru-cache";
import { remembered } from "../base/remembered.ts";
import { ALGORITHMS, certificateFields, type RevocationList } from "../base/x509.ts";
import type { ClientVerification } from "../config/model/client-certificates.ts";
import { ParsedClientCertificate } from "./certificate-variables.ts";

/** Describes a client that the handshake accepts. */
export interface Verified {
  /** The value of `SSL_CLIENT_VERIFY`. `GENEROUS` is an untrusted certificate that `optional_no_ca` admits. */
  readonly status: "NONE" | "SUCCESS" | "GENEROUS";
  readonly certificate?: ParsedClientCertificate;
}

const NO_CERTIFICATE: Verified = { status: "NONE" };

/** A longer chain is cut here, which bounds the signatures that one handshake has to check. */
const MAX_CHAIN_LENGTH = 16;

/** These errors say only that the issuer is not trusted, so `optional_no_ca` admits them. */
const UNTRUSTED = [
  "DEPTH_ZERO_SELF_SIGNED_CERT",
  "SELF_SIGNED_CERT_IN_CHAIN",
  "UNABLE_TO_GET_ISSUER_CERT_LOCALLY",
  "UNABLE_TO_VERIFY_LEAF_SIGNATURE",
  "CERT_UNTRUSTED",
];

/** Returns the certificate that the client sent, if any, followed by those that claim to be its issuers. */
function peerCertificates(socket: TLSSocket): X509Certificate[] {
  const certificates: X509Certificate[] = [];
  let link = socket.getPeerCertificate(true);
  while (link?.raw && certificates.length < MAX_CHAIN_LENGTH) {
    certificates.push(new X509Certificate(link.raw));
    if (link.issuerCertificate === link) break;
    link = link.issuerCertificate;
  }
  return certificates;
}

/** Turns one of OpenSSL's codes into the reason for a refusal. */
export function describeVerifyError(code: string): string {
  const fault = UNTRUSTED.includes(code) ? "is not from a trusted authority" : "is not valid";
  return `the client's certificate ${fault} (${code})`;
}

/** Returns the accepted client, or the reason why it is refused. */
export function verifyClient(
  socket: TLSSocket,
  verification: ClientVerification | undefined,
): Verified | string {
  if (!verification) return NO_CERTIFICATE;
  try {
    return judge(socket, verification);
  } catch {
    // OpenSSL accepts encodings and keys that cannot be read here.
    return "the client's certificate is malformed";
  }
}

function judge(socket: TLSSocket, verification: ClientVerification): Verified | string {
  const certificates = peerCertificates(socket);
  const error = socket.authorized ? undefined : String(socket.authorizationError);
  const { level, maxDepth } = verification;
  const [leaf] = certificates;
  if (!leaf) return level === "require" ? "the client sent no certificate" : NO_CERTIFICATE;
  if (error && !(level === "optional_no_ca" && UNTRUSTED.includes(error))) return describeVerifyError(error);
  const chain = error ? certificates : trustedChain(leaf, certificates, authoritiesOf(verification));
  if (!chain) return describeVerifyError("CERT_UNTRUSTED");
  if (chain.length - 1 > maxDepth)
    return `the client's certificate has ${chain.length - 1} issuers, and SSLVerifyDepth allows ${maxDepth}`;
  const status = error ? "GENEROUS" : "SUCCESS";
  return (
    revocationFault(chain, verification) ?? {
      status,
      certificate: new ParsedClientCertificate(leaf, chain.slice(1)),
    }
  );
}

const authoritiesOf = remembered(({ authorities }: ClientVerification) =>
  authorities.map((pem) => new X509Certificate(pem)),
);

/**
 * Returns the shortest chain from `leaf` to a trusted root. Node does not tell which chain OpenSSL verified, and links
 * the certificates that were sent by their names alone, so each signature is checked again.
 */
function trustedChain(
  leaf: X509Certificate,
  sent: readonly X509Certificate[],
  trusted: readonly X509Certificate[],
): X509Certificate[] | undefined {
  const unused = new Set([...trusted, ...sent.slice(1)]);
  // This is a breadth-first search: the loop also visits the chains that it appends.
  const chains = [{ top: leaf, chain: [leaf] }];
  for (const { top, chain } of chains) {
    if (top.subject === top.issuer && trusted.some(({ raw }) => raw.equals(top.raw))) return chain;
    for (const issuer of unused) {
      if (!top.checkIssued(issuer) || !top.verify(issuer.publicKey)) continue;
      unused.delete(issuer);
      chains.push({ top: issuer, chain: [...chain, issuer] });
    }
  }
  return undefined;
}

/** Returns why the revocation lists refuse a chain, if they do. */
function revocationFault(
  chain: readonly X509Certificate[],
  verification: ClientVerification,
): string | undefined {
  const { revocationCheck: check, revocationLists } = verification;
  if (!check) return undefined;
  const now = Date.now();
  for (const [index, certificate] of (check.scope === "leaf" ? chain.slice(0, 1) : chain).entries()) {
    const { serial, issuer } = certificateFields(certificate);
    const lists = listsSignedBy(chain[index + 1] ?? certificate, verification);
    const subject = index === 0 ? "the client's certificate" : "an issuer of the client's certificate";
    if (lists.some(({ serials }) => serials.has(serial))) return `${subject} has been revoked`;
    if (lists.some(({ thisUpdate, nextUpdate }) => thisUpdate <= now && now < nextUpdate)) continue;
    if (lists.length > 0) return `the revocation list for ${subject} has expired, or is not yet valid`;
    if (revocationLists.some((list) => list.issuer === issuer))
      return `the revocation list for ${subject} has a wrong signature`;
    if (!check.allowsMissingList) return `there is no revocation list for ${subject}`;
  }
  return undefined;
}

/** Holds each issuer's lists by its fingerprint, since a long list's signature is slow to check. */
const listsByIssuer = remembered(
  (_: ClientVerification) => new LRUCache<string, RevocationList[]>({ max: 256 }),
);

function listsSignedBy(issuer: X509Certificate, verification: ClientVerification): RevocationList[] {
  const known = listsByIssuer(verification);
  const lists =
    known.get(issuer.fingerprint256) ??
    verification.revocationLists.filter((list) => isSignedBy(list, issuer));
  known.set(issuer.fingerprint256, lists);
  return lists;
}

function isSignedBy(
  { signatureAlgorithm, signed, signature }: RevocationList,
  issuer: X509Certificate,
): boolean {
  try {
    return verify(ALGORITHMS[signatureAlgorithm]?.hash, signed, issuer.publicKey, signature);
  } catch {
    // Node throws if the signature's algorithm is for another type of key.
    return false;
  }
}
