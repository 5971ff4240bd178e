// X.509 certificates made on the spot, so that no private key is kept in the repository and no tool is needed.
import { generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isIPv4 } from "node:net";

const DAY_MS = 86_400_000;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const attribute = (hex, text) => der(0x31, sequence(oid(hex), der(0x0c, text)));
const extension = (hex, value) => sequence(oid(hex), der(0x04, value));
const altName = (name) =>
  isIPv4(name) ? der(0x87, name.split(".").map(Number)) : der(name.includes("@") ? 0x81 : 0x82, name);
const daysFromNow = (days) =>
  der(0x17, new Date(Date.now() + days * DAY_MS).toISOString().replace(/^..|[-:T]|\.\d+/g, ""));

const WITH_SHA256 = {
  ec: sequence(oid("2a8648ce3d040302")),
  rsa: sequence(oid("2a864886f70d01010b"), der(0x05)),
};

/**
 * A certificate and its key, as PEM. It is self-signed unless `issuer` is another of these, made with `isAuthority`.
 * `units` are organisational units of the subject, and `notes` maps an extension's identifier, in hex, to its text.
 * `rawAltNames` are bytes to stand in place of the encoded names.
 * `label` becomes the subject's organisation, by which a client can tell which one it was shown.
 */
export function makeCertificate(
  names,
  {
    label = "test",
    from = -1,
    days = 90,
    type = "ec",
    bits = 2048,
    issuer,
    isAuthority,
    hasAltNames = true,
    units = [],
    notes = {},
    rawAltNames,
  } = {},
) {
  const { publicKey, privateKey } = generateKeyPairSync(type, {
    namedCurve: "prime256v1",
    modulusLength: bits,
  });
  const subject = sequence(
    attribute("55040a", label),
    ...units.map((unit) => attribute("55040b", unit)),
    attribute("550403", names[0]),
  );
  const signer = issuer ?? { subject, privateKey };
  const algorithm = WITH_SHA256[signer.privateKey.asymmetricKeyType];
  const extensions = [
    extension("551d13", isAuthority ? sequence(der(0x01, [255])) : sequence()),
    ...(hasAltNames ? [extension("551d11", rawAltNames ?? sequence(...names.map(altName)))] : []),
    ...Object.entries(notes).map(([hex, text]) => extension(hex, der(0x0c, text))),
  ];
  const serial = der(0x02, [1], randomBytes(8));
  const signed = sequence(
    der(0xa0, der(0x02, [2])),
    serial,
    algorithm,
    signer.subject,
    sequence(daysFromNow(from), daysFromNow(days)),
    subject,
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(...extensions)),
  );
  return {
    cert: signedPem("CERTIFICATE", signed, signer),
    key: privateKey.export({ type: "pkcs8", format: "pem" }),
    subject,
    serial,
    privateKey,
  };
}

function signedPem(label, signed, { privateKey }) {
  const signature = der(0x03, [0], sign("sha256", signed, privateKey));
  const whole = sequence(signed, WITH_SHA256[privateKey.asymmetricKeyType], signature);
  return `-----BEGIN ${label}-----\n${whole.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

/** Returns a revocation list, as PEM, in which `issuer` revokes certificates that `makeCertificate` made. */
export function makeRevocationList(issuer, revoked, { days = 30, isDelta = false } = {}) {
  const deltaIndicator = sequence(oid("551d1b"), der(0x01, [255]), der(0x04, der(0x02, [1])));
  const signed = sequence(
    der(0x02, [1]),
    WITH_SHA256[issuer.privateKey.asymmetricKeyType],
    issuer.subject,
    daysFromNow(-2),
    daysFromNow(days),
    ...(revoked.length > 0
      ? [sequence(...revoked.map(({ serial }) => sequence(serial, daysFromNow(-2))))]
      : []),
    ...(isDelta ? [der(0xa0, sequence(deltaIndicator))] : []),
  );
  return signedPem("X509 CRL", signed, issuer);
}

/** For each stem and its names, the files `STEM.crt` and `STEM.key`. The label is the stem's last part. */
export function certificateFiles(namesByStem, options) {
  return Object.fromEntries(
    Object.entries(namesByStem).flatMap(([stem, names]) => {
      const { cert, key } = makeCertificate(names, { label: stem.split("/").at(-1), ...options });
      return [
        [`${stem}.crt`, cert],
        [`${stem}.key`, key],
      ];
    }),
  );
}

/** The lines that turn TLS on with the files of a stem. */
export function sslLines(stem) {
  return `SSLEngine on\nSSLCertificateFile ${stem}.crt\nSSLCertificateKeyFile ${stem}.key`;
}
