import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { parsePrivateKey } from "../../../src/config/settle/private-key.ts";

function outcome(parse, pem) {
  try {
    const key = parse(pem);
    return { type: key.asymmetricKeyType, ...key.asymmetricKeyDetails };
  } catch {
    return "refused";
  }
}

const block = (label, der) =>
  `-----BEGIN ${label}-----\n${der.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;

const LABELS = { pkcs8: "PRIVATE KEY", sec1: "EC PRIVATE KEY", pkcs1: "RSA PRIVATE KEY" };

test.each([
  ["ec", "pkcs8", { namedCurve: "prime256v1" }],
  ["ec", "pkcs8", { namedCurve: "secp384r1" }],
  ["ec", "sec1", { namedCurve: "prime256v1" }],
  ["rsa", "pkcs8", { modulusLength: 2048 }],
  ["rsa", "pkcs1", { modulusLength: 2048 }],
  ["rsa-pss", "pkcs8", { modulusLength: 2048 }],
  ["ed25519", "pkcs8", {}],
])("a key of %s in %s is read as OpenSSL reads its PEM, whole or damaged: %j", (kind, type, options) => {
  const { privateKey } = generateKeyPairSync(kind, options);
  const der = privateKey.export({ type, format: "der" });
  const pem = block(LABELS[type], der);
  expect(parsePrivateKey(pem).equals(privateKey)).toBe(true);

  const flipped = (at) => Buffer.from(der.map((byte, index) => (index === at ? byte ^ 1 : byte)));
  const damaged = [
    ...Object.values(LABELS).map((label) => block(label, der)),
    ...[...der.keys()].slice(0, 150).map((at) => block(LABELS[type], flipped(at))),
    block(LABELS[type], der.subarray(0, -3)),
    block(LABELS[type], Buffer.concat([der, Buffer.from("more")])),
    pem.replace("\n-----END", "*\n-----END"),
    pem.replace("\nM", "\n*M"),
  ];
  for (const each of damaged) expect(outcome(parsePrivateKey, each)).toEqual(outcome(createPrivateKey, each));
});
