import { X509Certificate } from "node:crypto";
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { loadConfig } from "../../../src/config/load.ts";
import { makeCertificate, sslLines } from "../../support/certificates.js";
import { configure, load, vhost, writeFiles } from "../../support/root.js";
import { configuration, secureVhost, twoSites } from "../../support/tls.js";

const A = makeCertificate(["a.test", "*.A.test", "127.0.0.1"]);
const OTHER = makeCertificate(["a.test"]);
const RSA = makeCertificate(["a.test"], { type: "rsa" });
const WEAK = makeCertificate(["a.test"], { type: "rsa", bits: 512 });
const SITE = configuration(secureVhost("a"));
const locked = (type) => A.privateKey.export({ type, format: "pem", cipher: "aes-128-cbc", passphrase: "x" });
const pair = (cert, key) => ({ files: { "a.crt": cert, "a.key": key } });
const tlsOf = ({ config }) => config.vhosts.map(({ settings }) => settings.tls);

test.each([
  ["another's key", A.cert, OTHER.key, "The key in a.key is not the key of the certificate in a.crt"],
  ["a key of another type", A.cert, RSA.key, "The key in a.key is not the key of the certificate in a.crt"],
  ["a chain in the wrong order", OTHER.cert + A.cert, A.key, "keep the server's own certificate first"],
  ["the two files swapped", A.key, A.cert, "a.crt holds no certificate. It holds a key"],
  ["a certificate for a key", A.cert, A.cert, "a.key holds no private key"],
  ["text", "hello", A.key, "a.crt is not PEM"],
  ["an empty file", A.cert, "", "a.key is empty"],
  [
    "DER",
    new X509Certificate(A.cert).raw,
    A.key,
    "a.crt is not PEM: it has no -----BEGIN line. It looks like DER",
  ],
  ["a key without its first and last lines", A.cert, A.key.replace(/^-.*/gm, ""), "a.key is not PEM"],
  ["half a key", A.cert, A.key.slice(0, 120), "a.key is not whole"],
  ["half a chain", A.cert + OTHER.cert.slice(0, 200), A.key, "a.crt is not whole"],
  ["a chain cut in its BEGIN line", `${A.cert}-----BEG`, A.key, "a.crt is not whole"],
  [
    "a damaged issuer",
    A.cert + OTHER.cert.replace(/\n.{64}/, ""),
    A.key,
    "A certificate in a.crt is damaged",
  ],
  ["a damaged key", A.cert, A.key.replace(/\n.{8}/, "\n"), "The key in a.key is damaged"],
  ["a PKCS #8 passphrase", A.cert, locked("pkcs8"), "The key in a.key has a passphrase"],
  ["a traditional passphrase", A.cert, locked("sec1"), "The key in a.key has a passphrase"],
  ["a weak key", WEAK.cert, WEAK.key, "OpenSSL refuses the certificate in a.crt: ee key too small"],
])("%s is an error that names the file, and quotes none of it", async (_, cert, key, message) => {
  const { errors } = await load(SITE, pair(cert, key));
  expect(errors).toEqual([expect.stringContaining(message)]);
  expect(errors[0]).not.toMatch(/[A-Za-z\d+]{24}/);
});

test.each([
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["a byte-order mark", (text) => `\ufeff${text}`],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["indentation", (text) => text.replace(/^/gm, "  ")],
  ["spaces for line ends", (text) => text.replaceAll("\n", " ")],
  ["no last line end", (text) => text.trimEnd()],
  ["OpenSSL's remarks", (text) => `Bag Attributes\n    friendlyName: a\n---\n${text}---\nDone\n`],
])("PEM with %s reads the same", async (_, save) => {
  const { config } = await configure(SITE, pair(save(A.cert + OTHER.cert), save(A.key)));
  expect([...config.keyPairs.values()]).toMatchObject([
    { chain: A.cert + OTHER.cert, key: A.key, certificate: { names: ["a.test", "*.a.test", "127.0.0.1"] } },
  ]);
});

test.each([
  ["SSLEngine on", "SSLEngine is on, but there is no certificate"],
  [
    "SSLEngine on\nSSLCertificateFile a.crt",
    "a.crt holds no private key. Name the key with SSLCertificateKeyFile",
  ],
  [`${sslLines("gone")}`, "Cannot read gone.crt: no such file"],
  ["SSLProtocol all -TLSv1.2 -TLSv1.3", "neither TLS 1.2 nor TLS 1.3"],
  ["SSLProtocol TLSv1.2 TLSv1", "neither TLS 1.2 nor TLS 1.3"],
  ["SSLProtocol TLSv2", '"TLSv2" is not a choice'],
  ["SSLCipherSuite NONSENSE", "names no cipher that OpenSSL has for TLS 1.2"],
  ["SSLCipherSuite aNULL:eNULL", "names no cipher that OpenSSL has for TLS 1.2"],
  ["SSLCipherSuite TLSv1.3 HIGH", "names no cipher that OpenSSL has for TLS 1.3"],
  ["SSLOpenSSLConfCmd VerifyMode Require", 'cannot pass "VerifyMode" to OpenSSL'],
  ["SSLFIPS on", "FIPS"],
])("%j is an error", async (lines, message) => {
  expect((await load(lines, pair(A.cert, A.key))).errors).toEqual([expect.stringContaining(message)]);
});

test("a key that is given in place of its file's name is not printed", async () => {
  const { errors } = await load('SSLCertificateKeyFile "${KEY}"', {
    env: { KEY: A.key.replaceAll("\n", " ") },
  });
  expect(errors).toEqual(["conf/httpd.conf:1: This takes the name of a file, not its text."]);
});

test.each(["manual", "2.4"])(
  "nor is it with its line ends, in quotes or without, under %s",
  async (rules) => {
    const text = 'SSLCertificateKeyFile "${KEY}"\nSSLCertificateKeyFile ${KEY}';
    const { errors } = await load(text, { env: { KEY: A.key }, rules });
    expect(errors).toHaveLength(2);
    expect(errors.join()).not.toMatch(/[A-Za-z\d+]{24}/);
  },
);

test("the rest of an ssl.conf is accepted, with a warning for what clients do without", async () => {
  const { problems } = await configure(
    "SSLRandomSeed startup builtin\nSSLSessionCache shmcb:x(5)\nSSLProxyEngine on\nSSLCompression off\nSSLUseStapling on",
  );
  expect(problems).toMatchObject([{ code: "tls-feature", at: { line: 5 } }, { code: "no-effect" }]);
});

test("a vhost takes the main server's certificate, and needs no SSLEngine on port 443", async () => {
  const vhosts = [
    vhost("*:80"),
    vhost("*:443"),
    vhost("*:443", "SSLEngine off"),
    vhost("*:8443", "SSLEngine on", "SSLCertificateFile both.pem"),
  ];
  const text = configuration(`SSLCertificateFile a.crt\nSSLCertificateKeyFile a.key\n${vhosts.join("")}`);
  const loaded = await configure(text, { files: { ...twoSites(), "both.pem": RSA.cert + RSA.key } });
  const files = tlsOf(loaded).map((tls) => tls?.certificates.map(({ file }) => file.split("/").at(-1)));
  expect([loaded.config.main.settings.tls, ...files]).toEqual([
    undefined,
    undefined,
    ["a.crt"],
    undefined,
    ["both.pem"],
  ]);
});

test("no server holds a key", async () => {
  const { config } = await configure(SITE, pair(A.cert, A.key));
  expect(JSON.stringify(config)).not.toContain("PRIVATE KEY");
});

test("a lenient reading passes over missing files, and keeps what it can read", async () => {
  const text = configuration(secureVhost("a") + secureVhost("b"));
  const loaded = await configure(text, { files: { "a.crt": A.cert }, isLenient: true });
  expect(loaded.problems.filter(({ code }) => code === "passed-over")).toHaveLength(2);
  expect(tlsOf(loaded).map(({ certificates }) => certificates.length)).toEqual([1, 0]);
});

test("a key that can no longer be read is kept only where that is expected, and with its own certificate", async () => {
  const { config, root, resolver } = await configure(SITE, pair(A.cert, A.key));
  const source = { root, file: "conf/httpd.conf", env: {} };
  const reload = (mayBeUnreadable) =>
    loadConfig(source, resolver, { keyPairs: config.keyPairs, mayBeUnreadable });
  rmSync(`${root}/a.key`);
  writeFiles(root, { "a.crt": OTHER.cert });
  expect((await reload(false)).config).toBeUndefined();
  const kept = await reload(true);
  expect([...kept.config.keyPairs.values()]).toMatchObject([{ chain: A.cert, key: A.key }]);
  expect(kept.problems).toMatchObject([{ code: "key-kept", severity: "warning" }]);
});
