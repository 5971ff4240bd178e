// The keys, signing requests and certificates that an order has to make or read.
import { createHash, createPrivateKey, createPublicKey, generateKeyPair, webcrypto } from "node:crypto";
import { promisify } from "node:util";
import { onDemand } from "../base/on-demand.ts";
import type { KeySpec } from "../config/model/acme.ts";

export const loadX509 = onDemand<typeof import("@peculiar/x509")>("@peculiar/x509");

const MAX_COMMON_NAME_LENGTH = 64;
const ACME_IDENTIFIER_OID = "1.3.6.1.5.5.7.1.31";
const DER_OCTET_STRING = 4;

/** Returns a new private key as PEM. */
export async function makeKey(spec: KeySpec): Promise<string> {
  const generate = promisify(generateKeyPair);
  const { privateKey } = await (spec.type === "rsa"
    ? generate("rsa", { modulusLength: spec.bits })
    : generate("ec", { namedCurve: spec.curve }));
  return `${privateKey.export({ type: "pkcs8", format: "pem" })}`;
}

/** Returns what both a signing request and a self-signed certificate are made from. */
async function subjectFields(pem: string, names: readonly string[]) {
  const { SubjectAlternativeNameExtension } = loadX509();
  const jwk = createPublicKey(pem).export({ format: "jwk" });
  const signingAlgorithm = jwk.crv
    ? { name: "ECDSA", namedCurve: jwk.crv, hash: jwk.crv === "P-256" ? "SHA-256" : "SHA-384" }
    : { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
  const der = createPrivateKey(pem).export({ type: "pkcs8", format: "der" });
  const commonName = names.find(({ length }) => length <= MAX_COMMON_NAME_LENGTH);
  return {
    name: commonName ? [{ CN: [commonName] }] : [],
    signingAlgorithm,
    keys: {
      privateKey: await webcrypto.subtle.importKey("pkcs8", der, signingAlgorithm, false, ["sign"]),
      publicKey: await webcrypto.subtle.importKey("jwk", jwk, signingAlgorithm, true, ["verify"]),
    },
    extensions: [new SubjectAlternativeNameExtension(names.map((value) => ({ type: "dns", value })))],
  };
}

/** Returns the certificate signing request in base64url, as `finalize` takes it. */
export async function makeCsr(key: string, names: readonly string[]): Promise<string> {
  const csr = await loadX509().Pkcs10CertificateRequestGenerator.create(await subjectFields(key, names));
  return Buffer.from(csr.rawData).toString("base64url");
}

/** Makes the self-signed certificate that answers the challenge `tls-alpn-01` (RFC 8737, 3). */
export async function makeAlpnPair(name: string, answer: string): Promise<{ key: string; cert: string }> {
  const { Extension, X509CertificateGenerator } = loadX509();
  const key = await makeKey({ type: "ec", curve: "P-256" });
  const fields = await subjectFields(key, [name]);
  const digest = createHash("sha256").update(answer).digest();
  const proof = new Extension(
    ACME_IDENTIFIER_OID,
    true,
    Uint8Array.of(DER_OCTET_STRING, digest.length, ...digest),
  );
  const extensions = [...fields.extensions, proof];
  return { key, cert: `${await X509CertificateGenerator.createSelfSigned({ ...fields, extensions })}` };
}

/** Returns the id by which an authority knows a certificate: its key's id and the DER serial number (RFC 9773, 4.1). */
export function certificateId(chain: string): string | undefined {
  const { AuthorityKeyIdentifierExtension, X509Certificate } = loadX509();
  const leaf = new X509Certificate(chain);
  const keyId = leaf.getExtension(AuthorityKeyIdentifierExtension)?.keyId;
  const serial = leaf.serialNumber.replace(/^[89a-f]/i, "00$&");
  return keyId && [keyId, serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}
