// The fields of certificates and revocation lists (RFC 5280) that Node does not show.
import type { X509Certificate } from "node:crypto";
import { type DerElement, derChildren, derElements, derOid, derTime } from "./der.ts";

const [BOOLEAN, INTEGER, SEQUENCE] = [0x01, 0x02, 0x30];
/** These tags mark a certificate's version, a revocation list's extensions, and a certificate's extensions. */
const [EXPLICIT_0, EXPLICIT_3] = [0xa0, 0xa3];

/** Gives OpenSSL's name for an algorithm's identifier, and for a signature algorithm the hash that it uses. */
export const ALGORITHMS: Readonly<Record<string, { name: string; hash?: string | null }>> = {
  "1.2.840.113549.1.1.1": { name: "rsaEncryption" },
  "1.2.840.113549.1.1.5": { name: "sha1WithRSAEncryption", hash: "sha1" },
  "1.2.840.113549.1.1.10": { name: "rsassaPss" },
  "1.2.840.113549.1.1.11": { name: "sha256WithRSAEncryption", hash: "sha256" },
  "1.2.840.113549.1.1.12": { name: "sha384WithRSAEncryption", hash: "sha384" },
  "1.2.840.113549.1.1.13": { name: "sha512WithRSAEncryption", hash: "sha512" },
  "1.2.840.10045.2.1": { name: "id-ecPublicKey" },
  "1.2.840.10045.4.1": { name: "ecdsa-with-SHA1", hash: "sha1" },
  "1.2.840.10045.4.3.2": { name: "ecdsa-with-SHA256", hash: "sha256" },
  "1.2.840.10045.4.3.3": { name: "ecdsa-with-SHA384", hash: "sha384" },
  "1.2.840.10045.4.3.4": { name: "ecdsa-with-SHA512", hash: "sha512" },
  "1.3.101.112": { name: "ED25519", hash: null },
  "1.3.101.113": { name: "ED448", hash: null },
};

export interface Extension {
  readonly oid: string;
  readonly isCritical: boolean;
  /** The value is undefined if it is not DER, as in some private extensions. */
  readonly value: DerElement | undefined;
}

export interface CertificateFields {
  readonly version: number;
  /** The serial number and the issuer's name are in hexadecimal, as in a `RevocationList`. */
  readonly serial: string;
  readonly issuer: string;
  /** This algorithm and the next are given as object identifiers. */
  readonly signatureAlgorithm: string;
  readonly keyAlgorithm: string;
  readonly extensions: readonly Extension[];
}

/** A certificate revocation list (CRL), as plain data. Its signature has not been checked. */
export interface RevocationList {
  readonly issuer: string;
  readonly serials: ReadonlySet<string>;
  /** The list is valid from `thisUpdate` to `nextUpdate`, both in milliseconds since 1970. */
  readonly thisUpdate: number;
  readonly nextUpdate: number;
  /** Whether the list has a critical extension, as a delta list has, or one that covers only some certificates. */
  readonly isPartial: boolean;
  readonly signatureAlgorithm: string;
  readonly signed: Uint8Array;
  readonly signature: Uint8Array;
}

const hex = (element: DerElement | undefined): string => element?.content.toString("hex") ?? "";
const algorithmIn = (element: DerElement | undefined): string => derOid(derChildren(element)[0]);

function wrappedIn(element: DerElement | undefined): DerElement | undefined {
  try {
    return derChildren(element)[0];
  } catch {
    return undefined;
  }
}

function extensionsIn(fields: readonly DerElement[], tag: number): Extension[] {
  const [list] = derChildren(fields.find((field) => field.tag === tag));
  return derChildren(list).map((extension) => {
    const [oid, second, value = second] = derChildren(extension);
    const isCritical = second?.tag === BOOLEAN && second.content[0] !== 0;
    return { oid: derOid(oid), isCritical, value: wrappedIn(value) };
  });
}

export function certificateFields({ raw }: X509Certificate): CertificateFields {
  const [signed] = derChildren(derElements(raw)[0]);
  const fields = derChildren(signed);
  const [version] = fields[0]?.tag === EXPLICIT_0 ? derChildren(fields.shift()) : [];
  const [serial, algorithm, issuer, _validity, _subject, publicKey] = fields;
  return {
    version: (version?.content[0] ?? 0) + 1,
    serial: hex(serial),
    issuer: hex(issuer),
    signatureAlgorithm: algorithmIn(algorithm),
    keyAlgorithm: algorithmIn(derChildren(publicKey)[0]),
    extensions: extensionsIn(fields, EXPLICIT_3),
  };
}

/** Throws a `RangeError` if the bytes are no revocation list. */
export function parseRevocationList(der: Buffer): RevocationList {
  const [signed, algorithm, signature] = derChildren(derElements(der)[0]);
  const fields = derChildren(signed);
  // The version and all that follows `thisUpdate` are optional.
  const [, issuer, thisUpdate, ...rest] = fields[0]?.tag === INTEGER ? fields.slice(1) : fields;
  if (!signed || !signature || Number.isNaN(derTime(thisUpdate))) throw new RangeError("This is no CRL");
  const nextUpdate = derTime(rest[0]);
  const entries = derChildren(rest.find(({ tag }) => tag === SEQUENCE));
  return {
    issuer: hex(issuer),
    serials: new Set(entries.map((entry) => hex(derChildren(entry)[0]))),
    thisUpdate: derTime(thisUpdate),
    nextUpdate: Number.isNaN(nextUpdate) ? Number.POSITIVE_INFINITY : nextUpdate,
    isPartial: extensionsIn(rest, EXPLICIT_0).some(({ isCritical }) => isCritical),
    signatureAlgorithm: algorithmIn(algorithm),
    signed: signed.encoded,
    // A bit string begins with the count of its unused bits.
    signature: signature.content.subarray(1),
  };
}
