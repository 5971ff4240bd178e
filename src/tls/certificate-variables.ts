// Shows a certificate as mod_ssl's `SSL_CLIENT_*` or `SSL_SERVER_*` variables.
import type { X509Certificate } from "node:crypto";
import { type Bytes, toBytes } from "../base/bytes.ts";
import { derChildren, derOid } from "../base/der.ts";
import { ALGORITHMS, certificateFields, type Extension } from "../base/x509.ts";

type CertificateVariable = [name: string, value: Bytes];

const DAY_MS = 86_400_000;
const SUBJECT_ALT_NAME = "2.5.29.17";
const MS_USER_PRINCIPAL_NAME = "1.3.6.1.4.1.311.20.2.3";
/** These are the tags of a UTF8String, a PrintableString, an IA5String and a VisibleString. */
const STRING_TAGS = [0x0c, 0x13, 0x16, 0x1a];
const [OTHER_NAME, EMAIL_NAME, DNS_NAME] = [0xa0, 0x81, 0x82];

/** Maps OpenSSL's names for the parts of a distinguished name to mod_ssl's, where they differ. */
const PART_NAMES: Readonly<Record<string, string>> = {
  emailAddress: "Email",
  serialNumber: "SerialNumber",
  title: "T",
  initials: "I",
  GN: "G",
  SN: "S",
  description: "D",
};

/** The certificate that a client showed. The constructor throws if one of its fields is not DER. */
export class ParsedClientCertificate {
  readonly depth: number;
  readonly legacySubject: string;
  readonly variables: readonly CertificateVariable[];
  private readonly table: ReadonlyMap<string, Bytes>;

  constructor(certificate: X509Certificate, issuers: readonly X509Certificate[]) {
    const intermediates = issuers.filter(({ subject, issuer }) => subject !== issuer);
    this.depth = issuers.length;
    this.legacySubject = legacyName(certificate.subject);
    this.variables = [
      ...certificateVariables("SSL_CLIENT_", certificate),
      ...intermediates.map(
        (each, index): CertificateVariable => [`SSL_CLIENT_CERT_CHAIN_${index}`, each.toString()],
      ),
    ];
    this.table = lookupTable([...this.variables, ...extensionVariables(certificate)]);
  }

  variable(name: string): Bytes | undefined {
    return this.table.get(name);
  }
}

/** Indexes variables by their names in upper case. The first part of a type, such as `S_DN_OU`, is also `S_DN_OU_0`. */
export function lookupTable(variables: readonly CertificateVariable[]): Map<string, Bytes> {
  const table = new Map<string, Bytes>();
  for (const [name, value] of variables) {
    table.set(name.toUpperCase(), value);
    if (/_DN_[a-z]+$/i.test(name)) table.set(`${name.toUpperCase()}_0`, value);
  }
  return table;
}

export function certificateVariables(prefix: string, certificate: X509Certificate): CertificateVariable[] {
  const { serialNumber, subject, issuer, validFrom, validTo } = certificate;
  const { version, signatureAlgorithm, keyAlgorithm, extensions } = certificateFields(certificate);
  const issuerName = toBytes(rfc2253(issuer));
  const variables: CertificateVariable[] = [
    ["M_VERSION", `${version}`],
    ["M_SERIAL", serialNumber],
    ["V_START", validFrom],
    ["V_END", validTo],
    ["V_REMAIN", `${Math.max(0, Math.floor((Date.parse(validTo) - Date.now()) / DAY_MS))}`],
    ["A_SIG", ALGORITHMS[signatureAlgorithm]?.name ?? "UNKNOWN"],
    ["A_KEY", ALGORITHMS[keyAlgorithm]?.name ?? "UNKNOWN"],
    ["CERT", certificate.toString()],
    ["CERT_RFC4523_CEA", `{ serialNumber ${decimal(serialNumber)}, issuer rdnSequence:"${issuerName}" }`],
    ["S_DN", toBytes(rfc2253(subject))],
    ["I_DN", issuerName],
    ...partVariables("S_DN", subject),
    ...partVariables("I_DN", issuer),
    ...altNameVariables(extensions),
  ];
  // A script would cut a value at a NUL, and so take "admin\0.example" for "admin".
  return variables
    .filter(([, value]) => !value.includes("\0"))
    .map(([name, value]) => [prefix + name, value]);
}

function decimal(hexadecimal: string): string {
  return hexadecimal.replace(/[\dA-F]+/i, (digits) => `${BigInt(`0x${digits}`)}`);
}

/**
 * Formats a distinguished name as RFC 2253 does. Node gives a name with one part a line, escaped as in RFC 2253, and
 * joins the members of a set with " + ".
 */
function rfc2253(name = ""): string {
  const sets = name.split("\n").map((line) => line.split(" + ").reverse().join("+"));
  return sets.reverse().join(",");
}

/** Returns each part's type and value, in the certificate's order and without escapes. */
function partsOf(name = ""): CertificateVariable[] {
  const unescaped = (_: string, code: string): string =>
    code.length === 2 ? String.fromCharCode(Number.parseInt(code, 16)) : code;
  return Array.from(
    name.replaceAll(" + ", "\n").matchAll(/([^=\n]+)=([^\n]*)/g),
    ([, type = "", value = ""]) => [type, toBytes(value.replace(/\\([\dA-F]{2}|.)/g, unescaped))],
  );
}

/** Returns a variable for each part of a name. A repeated type is numbered, as in `S_DN_OU` and then `S_DN_OU_1`. */
function partVariables(prefix: string, name: string | undefined): CertificateVariable[] {
  const counts = new Map<string, number>();
  return partsOf(name).map(([type, value]) => {
    const count = counts.get(type) ?? 0;
    counts.set(type, count + 1);
    return [`${prefix}_${PART_NAMES[type] ?? type}${count > 0 ? `_${count}` : ""}`, value];
  });
}

/** Returns a name in OpenSSL's old form, `/O=Example/CN=Ann`, which is the user's name under `FakeBasicAuth`. */
function legacyName(name: string | undefined): string {
  const escaped = (byte: string): string =>
    "/+".includes(byte)
      ? `\\${byte}`
      : `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return partsOf(name)
    .map(([type, value]) => `/${type}=${value.replace(/[^ -~]|[/+]/g, escaped)}`)
    .join("");
}

function altNameVariables(extensions: readonly Extension[]): CertificateVariable[] {
  const extension = extensions.find(({ oid }) => oid === SUBJECT_ALT_NAME);
  const names = derChildren(extension?.value);
  const tagged = (tag: number) => names.filter((name) => name.tag === tag);
  const principals = tagged(OTHER_NAME).flatMap((name) => {
    const [type, value] = derChildren(name);
    return derOid(type) === MS_USER_PRINCIPAL_NAME ? derChildren(value) : [];
  });
  return Object.entries({
    Email: tagged(EMAIL_NAME),
    DNS: tagged(DNS_NAME),
    OTHER_msUPN: principals,
  }).flatMap(([kind, list]) =>
    list.map(
      ({ content }, index): CertificateVariable => [`SAN_${kind}_${index}`, content.toString("latin1")],
    ),
  );
}

/** Returns each extension that holds a string as `SSL_CLIENT_EXT_OID`, which is what `PeerExtList` reads. */
function extensionVariables(certificate: X509Certificate): CertificateVariable[] {
  return certificateFields(certificate).extensions.flatMap(({ oid, value }): CertificateVariable[] =>
    value && STRING_TAGS.includes(value.tag)
      ? [[`SSL_CLIENT_EXT_${oid}`, value.content.toString("latin1")]]
      : [],
  );
}
