import { expect, test } from "vitest";
import { AUTHORITY_FILES } from "../../support/client-certificates.js";
import { load, section, vhost } from "../../support/root.js";
import { configuration, secureVhost, twoSites } from "../../support/tls.js";

const REQUIRE = "SSLVerifyClient require\nSSLCACertificateFile root.pem";
const GUARD = section("Location /a", "SSLVerifyClient require");
const CRL = AUTHORITY_FILES["root.crl"];

const FILES = {
  ...twoSites(),
  ...AUTHORITY_FILES,
  "folder/root.pem": AUTHORITY_FILES["root.pem"],
  "damaged.crl": CRL.replace(/\n.*\n/, "\n"),
};

const read = (lines, files) => load(configuration(lines), { files: { ...FILES, ...files } });

/** These lines were accepted and ignored by 0.1.0. */
const FAULTS = [
  ["SSLCACertificatePath gone", "Cannot read gone: no such"],
  ["SSLCACertificatePath folder", "No file in folder has a hashed name. Run openssl rehash"],
  ["SSLCARevocationFile gone", "Cannot read gone: no such file"],
  ["SSLCARevocationFile root.pem", "root.pem holds no revocation list"],
  ["SSLCARevocationFile damaged.crl", "A revocation list in damaged.crl is damaged"],
  ["SSLCARevocationFile delta.crl", "is a delta or has a critical extension"],
  ["SSLCARevocationCheck chain", "SSLCARevocationCheck has no revocation list"],
  ["SSLCARevocationCheck always", '"always" is not a choice'],
  ["SSLVerifyDepth many", '"many" is not a whole number'],
  ["SSLVerifyDepth 1 2", "SSLVerifyDepth takes NUMBER"],
  ["SSLUserName REMOTE_ADDR", "takes one of the SSL_ variables"],
  ["SSLOCSPEnable on", "cannot check client certificates by OCSP"],
  ["SSLOptions +LegacyDNStringFormat", "cannot honour LegacyDNStringFormat"],
  [section("Location /", "SSLCARevocationFile root.crl"), "is for a whole server"],
];

test.each(FAULTS)("%j is an error only where certificates are asked for", async (line, message) => {
  for (const lines of [secureVhost("a", REQUIRE, line), `${line}\n${secureVhost("a", REQUIRE)}`])
    expect((await read(lines)).errors).toEqual([expect.stringContaining(message)]);
  expect((await read(secureVhost("a", line) + secureVhost("b", REQUIRE))).errors).toEqual([]);
});

test.each([
  ["no authority", secureVhost("a", "SSLVerifyClient require"), "Name the clients' authority"],
  ["a key for an authority", secureVhost("a", REQUIRE, "SSLCACertificateFile a.key"), "holds no certificate"],
  [
    "a section alone",
    secureVhost("a", GUARD) + secureVhost("b", REQUIRE),
    "Write SSLVerifyClient optional in",
  ],
  ["a main section alone", GUARD + secureVhost("a"), "the handshake asks for none"],
  ["a plain vhost", vhost("*:80", REQUIRE) + secureVhost("a", REQUIRE), "does not speak TLS"],
])("SSLVerifyClient with %s is an error", async (_, lines, message) => {
  expect((await read(lines)).errors).toContainEqual(expect.stringContaining(message));
});

test("a vhost inherits each line, and can turn verification off", async () => {
  const vhosts =
    secureVhost("a", "SSLVerifyDepth 3") + secureVhost("b", "SSLVerifyClient none") + vhost("*:80");
  const { config } = await read(`${REQUIRE}\n${vhosts}`);
  expect(config.vhosts.map(({ settings }) => settings.tls?.clientVerification)).toMatchObject([
    { level: "require", maxDepth: 3, authorities: [AUTHORITY_FILES["root.pem"]] },
    undefined,
    undefined,
  ]);
});

test.each([
  ["a BOM and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  [
    "OpenSSL's text before it",
    (text) => `Certificate Revocation List (CRL):\n  Version 2\n${text.trimEnd()}`,
  ],
  ["its authority in the same file", (text) => AUTHORITY_FILES["root.pem"] + text],
])("a revocation list with %s reads the same", async (_, save) => {
  const { config } = await read(secureVhost("a", REQUIRE, "SSLCARevocationFile saved"), { saved: save(CRL) });
  const [{ serials }] = config.vhosts[0].settings.tls.clientVerification.revocationLists;
  expect(serials.size).toBe(2);
});
