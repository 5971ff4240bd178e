import { expect, test } from "vitest";
import { stateUnder, whyNeverOrdered } from "../../../src/acme/schedule.ts";
import { UNUSED_ACME } from "../../../src/config/directives/ignored/acme.ts";
import { diagnose } from "../../../src/inspect/checks/findings.ts";
import { certificateFiles, makeCertificate } from "../../support/certificates.js";
import { configure, load, section, vhost } from "../../support/root.js";
import { serve } from "../../support/server.js";

// A reading never calls the authority, so these may leave it at its default.
const HEAD = "VhostRules 2.4\nListen 80\nListen 443\nServerName main.test\n";
const SITE = vhost("*:443", "ServerName a.test", "ServerAlias WWW.a.test");
const OWN_FILES = "MDCertificateFile own.crt\nMDCertificateKeyFile own.key";
const files = {
  "htdocs/f": "",
  ...certificateFiles({ own: ["a.test", "*.a.test"] }),
  "eab.json": '\ufeff{"kid": "k", "hmac": "c2VjcmV0"}',
  "ca.pem": makeCertificate(["ca"]).cert,
};

async function domains(lines) {
  return [...(await configure(HEAD + lines, { files })).config.acme.domains.values()];
}

test("a domain's defaults", async () => {
  const { config, root } = await configure(`${HEAD}MDomain a.test\n${SITE}`);
  expect(config.acme.storeDir).toBe(`${root}/md`);
  expect(config.vhosts[0].settings.tls.managedDomain).toMatchObject({
    names: ["a.test", "www.a.test"],
    authorities: ["https://acme-v02.api.letsencrypt.org/directory"],
    challenges: ["http-01", "tls-alpn-01"],
    keys: [{ type: "ec", curve: "P-256" }],
    isAgreed: false,
  });
});

test.each([
  ["MDMembers manual", { names: ["a.test"] }],
  [vhost("*:80", "ServerName a.test", "ServerAlias plain.test"), { names: ["a.test", "www.a.test"] }],
  [vhost("*:8080", "ServerName a.test", "ServerAlias plain.test"), { names: ["a.test", "www.a.test"] }],
  [
    vhost("*:8443", "ServerName a.test", "ServerAlias b.test", "SSLEngine on"),
    { names: ["a.test", "www.a.test", "b.test"] },
  ],
  ["MDMember manual", { names: ["a.test"] }],
  ["MDContactEmail me@a.test\nServerAdmin you@a.test", { contact: "me@a.test" }],
  ["ServerAdmin webmaster@localhost", { contact: undefined }],
  ["MDCertificateAgreement accepted", { isAgreed: true }],
  [
    "MDCertificateAuthority https://ca.test/dir letsencrypt-test",
    { authorities: ["https://ca.test/dir", expect.stringContaining("staging")] },
  ],
  ["MDCACertificateFile ca.pem", { trusted: files["ca.pem"] }],
  ["MDExternalAccountBinding k c2VjcmV0", { binding: { kid: "k", hmacKey: "c2VjcmV0" } }],
  ["MDExternalAccountBinding eab.json", { binding: { kid: "k", hmacKey: "c2VjcmV0" } }],
  ["MDCAChallenges dns-01 tls-alpn-01", { challenges: ["tls-alpn-01"] }],
  ["MDPortMap 80:- 443:80", { challenges: ["tls-alpn-01"] }],
  ["MDRenewWindow 21", { renewWindow: { milliseconds: 21 * 86_400_000 } }],
  ["MDRenewWindow 10%", { renewWindow: { share: 0.1 } }],
  ["MDRenewViaARI off\nMDRetryDelay 2mi", { usesRenewalInfo: false, retryDelay: 120_000 }],
  ["MDNotifyCmd bin/tell 'a b'", { notifyCommand: [expect.stringMatching(/^\/.*\/bin\/tell$/), "a b"] }],
  ["MDNotifyCmd tell\nMDNotifyCmd off", { notifyCommand: undefined }],
  ["MDDriveMode always", { renewMode: "always" }],
  [
    "MDPrivateKeys secp384r1 RSA 3072",
    {
      keys: [
        { type: "ec", curve: "P-384" },
        { type: "rsa", bits: 3072 },
      ],
    },
  ],
])("%j", async (lines, settings) => {
  expect(await domains(`MDomain a.test\n${SITE}${lines}`)).toMatchObject([settings]);
});

test.each(["MDomainSet", "MDomain"])("the lines of <%s> hold for it alone", async (name) => {
  const set = section(`${name} Bücher.test.`, "MDMember c.test", "MDRequireHttps permanent");
  expect(await domains(`${set}MDomain a.test\nMDRequireHttps temporary`)).toMatchObject([
    { names: ["xn--bcher-kva.test", "c.test"], requireHttps: "permanent" },
    { names: ["a.test"], requireHttps: "temporary" },
  ]);
});

test.each([
  [`MDomain www.a.test\n${SITE}`, true],
  [`MDomain www.a.test\nMDMatchNames servernames\n${SITE}`, false],
  ["MDomain main.test", true],
  ["MDomain main.test\nMDBaseServer off", false],
])("whether a server belongs to the domain (%#)", async (lines, isUsed) => {
  expect(await domains(lines)).toMatchObject([{ isUsed }]);
});

test.each([
  ["MDomain *.a.test", "needs the challenge dns-01"],
  ["MDomain ../a.test", "is not a full domain name"],
  ["MDomain 192.0.2.1", "is not a full domain name"],
  ["MDomain auto", "names no domain"],
  ["MDomain a.test\nMDomain b.test a.test", "a.test is also in the MDomain at"],
  [`MDomain a.test\nMDomain www.a.test\n${SITE}`, "has names of this MDomain and of the one at"],
  ["MDMember b.test", "only inside <MDomainSet>"],
  [section("MDomainSet a.test", "MDStoreDir x"), "cannot stand inside <MDomainSet>"],
  ["MDCertificateAgreement no", "Write accepted"],
  ["MDCertificateAuthority http://ca.test/dir", "is not an authority"],
  ["MDCAChallenges dns-01", "does not answer the challenge dns-01"],
  ["MDExternalAccountBinding ca.pem", "is not JSON"],
  ["MDRenewWindow 100%", "out of range"],
  ["MDPrivateKeys RSA 1024", "out of range"],
  ["MDCertificateFile x", "SSLCertificateFile"],
  [section("MDomain a.test", "MDMember *.a.test"), "needs the challenge dns-01"],
  [section("MDomain a.test", "MDCertificateFile own.crt"), "one MDCertificateKeyFile for each"],
  [section("MDomain a.test", "MDCertificateKeyFile own.key"), "one MDCertificateKeyFile for each"],
  [
    section("MDomain a.test", OWN_FILES.replace("own.crt", "ca.pem")) + SITE,
    "is not the key of the certificate",
  ],
  [section("MDomain *.*.a.test", OWN_FILES), "is not a full domain name"],
])("%j is an error", async (lines, message) => {
  expect((await load(HEAD + lines, { files })).errors).toEqual([expect.stringContaining(message)]);
});

const AGREED = "MDCertificateAgreement accepted\n";

test.each([
  [`${AGREED}MDomain a.test\n${SITE}`, []],
  [`MDomain a.test\n${SITE}`, ["acme-not-ordered"]],
  [`${AGREED}MDomain a.test b.test\nMDomain c.test\n${SITE}`, ["acme-not-ordered"]],
  [`${AGREED}MDomain a.test\nMDCertificateAuthority buypass\n${SITE}`, ["acme-authority"]],
  [
    `${AGREED}MDomain a.test\nMDPrivateKeys secp521r1 RSA 8192\n${SITE}`,
    ["acme-authority", "acme-authority"],
  ],
  [`${AGREED}MDomain a.test\nMDPrivateKeys P-384 RSA 3072\n${SITE}`, []],
  [`${AGREED}MDomain a.test\nMDPrivateKeys secp521r1\nMDCertificateAuthority https://ca.test/\n${SITE}`, []],
  [`${AGREED}MDomain a.test\nMDNotifyCmd htdocs/f\n${SITE}`, ["acme-notify"]],
  [`${AGREED}MDomain a.test\nMDNotifyCmd /bin/sh\n${SITE}`, []],
  [section("MDomain a.test", OWN_FILES) + SITE, []],
  [section("MDomain b.test", OWN_FILES) + vhost("*:443", "ServerName b.test"), ["certificate-name"]],
  [`${AGREED}MDomain a.test manual\n${SITE}`, ["certificate-name"]],
  [
    `${AGREED}MDomain a.test\nMDomain b.test\n${SITE}${vhost("*:80", "ServerName b.test")}`,
    ["acme-no-https"],
  ],
  [`${AGREED}MDomain a.test\nMDStoreDir htdocs/f/md\n${SITE}`, ["acme-store"]],
])("-t warns as it should (%#)", async (lines, codes) => {
  const findings = diagnose(await configure(HEAD + lines, { files }));
  expect(findings.map(({ code }) => code).filter((code) => /^(acme|certificate)-/.test(code))).toEqual(codes);
});

test.each([
  ["a.test", "", "static"],
  ["a.test", "MDRenewMode always", undefined],
  ["a.test *.a.test", "MDRenewMode always", "static"],
])("with MDCertificateFile for %s and %j, the reason not to order is %s", async (names, line, why) => {
  const [domain] = await domains(AGREED + section(`MDomain ${names}`, OWN_FILES, line) + SITE);
  expect(whyNeverOrdered(domain)).toBe(why);
});

test("a wildcard of one's own serves the vhosts that it covers, and MDRequireHttps redirects their names", async () => {
  const sites = ["*:80", "*:443"].map((address) => vhost(address, "ServerName shop.a.test"));
  const set = section("MDomain *.a.test", OWN_FILES, "MDRequireHttps temporary");
  const server = await serve(HEAD + set + sites.join(""), { files });
  const secure = await server.get("/f", { to: "127.0.0.1:443", host: "shop.a.test", tls: "shop.a.test" });
  expect([secure.status, secure.certificate]).toEqual([200, "own"]);
  const statusOf = async (host) => (await server.get("/f", { to: "127.0.0.1:80", host })).status;
  expect([await statusOf("any.a.test"), await statusOf("too.deep.a.test")]).toEqual([302, 200]);
});

test("a domain that names a server exactly takes it from a wildcard", async () => {
  const lines = `${section("MDomain *.a.test", OWN_FILES)}MDomain shop.a.test\n${vhost("*:443", "ServerName shop.a.test", "ServerAlias cart.a.test")}`;
  expect(await domains(lines)).toMatchObject([{ isUsed: false }, { names: ["shop.a.test", "cart.a.test"] }]);
});

test("-t gives the reason why the last order failed", async () => {
  const lines = `${AGREED}MDomain a.test\n${SITE}`;
  const [domain] = await domains(lines);
  const state = {
    ...stateUnder(domain, domain.stored.state),
    refusals: 1,
    error: "The name leads elsewhere",
  };
  const stored = {
    "md/store.json": '{"version": 1}',
    "md/certificates/a.test/state.json": JSON.stringify(state),
  };
  const loaded = await configure(HEAD + lines, { files: { ...files, ...stored } });
  expect(diagnose(loaded).filter(({ code }) => code.startsWith("acme-"))).toMatchObject([
    { code: "acme-failing", at: { line: 6 }, message: expect.stringContaining(state.error) },
  ]);
});

test.each(UNUSED_ACME)("$name is accepted, and -t says that it does nothing", async ({ name }) => {
  const { problems } = await configure(`${HEAD}${name} on`);
  expect(problems).toMatchObject([{ code: expect.stringMatching(/no-effect|not-honoured/) }]);
});

test.each(
  ["manual", "2.4"].flatMap((rules) =>
    [
      "MDomain *.a.test",
      "MDomain a.test\nMDomain a.test",
      "MDHttpProxy http://p.test/",
      section("MDomain a.test", OWN_FILES) + SITE,
    ].map((lines) => [rules, lines]),
  ),
)(
  "under %s, a block for mod_md that earlier releases skipped cannot stop a start: %j",
  async (rules, lines) => {
    const text = `VhostRules ${rules}\nServerName main.test\n${section("IfModule mod_md.c", lines)}`;
    expect((await load(text)).errors).toEqual([]);
  },
);
