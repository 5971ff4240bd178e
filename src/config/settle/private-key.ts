// Parses private keys quickly. Given PEM, OpenSSL sets up a decoder for every kind of key, but when it is told the
// kind, it takes a third of the time.
import { createPrivateKey, type KeyObject } from "node:crypto";

/** Lists the usual kinds of key by their PEM label, and by the bytes that follow the outer length in their DER. */
const USUAL = [
  { label: "PRIVATE KEY", start: "020100301306072a8648ce3d0201", type: "sec1" }, // PKCS #8, P-256
  { label: "PRIVATE KEY", start: "020100301006072a8648ce3d0201", type: "sec1" }, // PKCS #8, P-384 and P-521
  { label: "PRIVATE KEY", start: "020100300d06092a864886f70d010101", type: "pkcs1" }, // PKCS #8, RSA
  { label: "EC PRIVATE KEY", start: "02010104", type: "sec1" },
  { label: "RSA PRIVATE KEY", start: "02010002", type: "pkcs1" },
] as const;

/** Parses a key from `readPem`. It accepts exactly the keys that `createPrivateKey`, and so a handshake, accepts. */
export function parsePrivateKey(pem: string): KeyObject {
  return usualKey(pem) ?? createPrivateKey(pem);
}

function usualKey(pem: string): KeyObject | undefined {
  const [first, ...lines] = pem.trimEnd().split("\n");
  const base64 = lines.slice(0, -1).join("");
  const der = Buffer.from(base64, "base64");
  // Node's base64 decoder skips characters that OpenSSL refuses, so such a key is left to OpenSSL.
  if (der.toString("base64") !== base64) return undefined;
  const content = der.toString("hex", 0, 24).replace(/^30(81..|82....|..)/, "");
  const kind = USUAL.find(
    ({ label, start }) => first === `-----BEGIN ${label}-----` && content.startsWith(start),
  );
  try {
    return kind && createPrivateKey({ key: der, format: "der", type: kind.type });
  } catch {
    return undefined;
  }
}
