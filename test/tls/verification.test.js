import { createSecureContext } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { obtain } from "../../src/base/collections.ts";
import { makeCertificate, sslLines } from "../support/certificates.js";
import { basic } from "../support/client.js";
import { AUTHORITY_FILES, CLIENTS } from "../support/client-certificates.js";
import { Http2Client } from "../support/http2.js";
import { HAS_PHP_FPM, sharedPhpFpm } from "../support/php-fpm.js";
import { configure, section, vhost, writeFiles } from "../support/root.js";
import { configuration, HTTPS, serveTls } from "../support/tls.js";

const phpFpm = sharedPhpFpm();

const TRUST = "SSLCACertificateFile root.pem";
const [REQUIRE, OPTIONAL] = ["require", "optional"].map((level) => `SSLVerifyClient ${level}\n${TRUST}`);
const SHOW = 'Header always set X-Verify "%{SSL_CLIENT_VERIFY}s"';

/** The vhost NAME.test. All show one certificate, so that only the clients' certificates set them apart. */
const site = (name, ...lines) =>
  vhost("*:443", `ServerName ${name}.test`, "DocumentRoot htdocs/a", sslLines("a"), SHOW, ...lines);

const serve = (lines, files) => serveTls(lines, { files: { ...AUTHORITY_FILES, ...files } });

const contexts = new Map();

/** Returns a client's options for `tls.connect`. Its context is kept, since making one takes longer than a handshake. */
function tlsOf(name, { maxVersion, ...options } = {}) {
  const { cert, key } = CLIENTS[name];
  const make = () => createSecureContext({ cert, key, maxVersion, ca: [], ecdhCurve: "X25519:P-256" });
  return { servername: "a.test", secureContext: obtain(contexts, name + maxVersion, make), ...options };
}

/** Returns the response that a client gets, whose status is 0 if the connection was refused. */
function ask(server, name, { path = "/f.txt", tls, ...request } = {}) {
  const options = { to: HTTPS, host: "a.test", tls: tlsOf(name, tls), ...request };
  return server.get(path, options).catch(() => ({ status: 0, headers: {} }));
}

async function statuses(server, names, request) {
  const found = [];
  for (const name of names) found.push((await ask(server, name, request)).status);
  return found;
}

/** Returns `SSL_CLIENT_VERIFY` for each client that is served. */
async function admitted(server, maxVersion) {
  const found = {};
  for (const name of Object.keys(CLIENTS)) {
    const { status, headers } = await ask(server, name, { tls: { maxVersion } });
    if (status !== 0) found[name] = headers["x-verify"];
  }
  return found;
}

const all = (value, names) => Object.fromEntries(names.split(" ").map((name) => [name, value]));
const DIRECT = all("SUCCESS", "ann bob revoked");
const revocation = (file, check) =>
  `SSLVerifyDepth 2\nSSLCARevocationFile ${file}\nSSLCARevocationCheck ${check}`;

test.each(["TLSv1.2", "TLSv1.3"])("each level admits its clients in %s", async (version) => {
  const under = async (lines) => admitted(await serve(site("a", lines)), version);
  expect(await under(REQUIRE)).toEqual(DIRECT);
  expect(await under(OPTIONAL)).toEqual({ ...DIRECT, nobody: "NONE" });
  expect(await under(`SSLVerifyClient optional_no_ca\n${TRUST}`)).toEqual({
    ...DIRECT,
    ...all("GENEROUS", "deepAlone foreign foreignWithRoot selfSigned"),
    nobody: "NONE",
  });
});

test.each([
  ["SSLVerifyDepth 2", "ann bob revoked deep deepRevoked underClosed"],
  ["SSLCACertificateFile root-and-branch.pem", "ann bob revoked"],
  [
    "SSLCACertificateFile root-and-branch.pem\nSSLVerifyDepth 2",
    "ann bob revoked deep deepRevoked deepAlone underClosed",
  ],
  ["SSLCACertificateFile other.pem", "foreign foreignWithRoot"],
  ["SSLCACertificatePath hashed", "ann bob revoked foreign foreignWithRoot"],
  [revocation("all.crl", "chain"), "ann bob deep"],
  [revocation("all.crl", "leaf"), "ann bob deep underClosed"],
  [revocation("all.crl", "none"), "ann bob revoked deep deepRevoked underClosed"],
  [revocation("branches.crl", "leaf"), "deep underClosed"],
  [revocation("root.crl", "chain"), "ann bob"],
  [revocation("root.crl", "chain no_crl_for_cert_ok"), "ann bob deep deepRevoked"],
  [revocation("expired.crl", "leaf no_crl_for_cert_ok"), "deep deepRevoked underClosed"],
  [revocation("namesake.crl", "leaf no_crl_for_cert_ok"), "deep deepRevoked underClosed"],
  ["SSLCARevocationPath hashed\nSSLCARevocationCheck leaf", "ann bob"],
])("%j admits %s", async (lines, names) => {
  const server = await serve(site("a", REQUIRE, lines), {
    "hashed/0123abcd.0": { link: "../other.pem" },
    "hashed/0123abcd.r0": { link: "../root.crl" },
    "hashed/unhashed.pem": { link: "../branch.pem" },
  });
  expect(await admitted(server)).toEqual(all("SUCCESS", names));
});

test.each([
  ["nobody", REQUIRE, "peer did not return a certificate"],
  ["expired", REQUIRE, "the client's certificate is not valid (CERT_HAS_EXPIRED)"],
  ["foreign", OPTIONAL, "the client's certificate is not from a trusted authority"],
  ["deep", REQUIRE, "the client's certificate has 2 issuers, and SSLVerifyDepth allows 1"],
  ["revoked", `${REQUIRE}\n${revocation("root.crl", "leaf")}`, "the client's certificate has been revoked"],
])("the error log says why %s is refused", async (name, lines, reason) => {
  const server = await serve(`LogLevel info\n${site("a", lines)}`);
  await ask(server, name);
  await expect.poll(() => server.log()).toContain(`A TLS handshake failed: ${reason}`);
});

test("a certificate with odd fields is refused or shown safely, and the server goes on", async () => {
  const shown = 'Header set X-Name "%{SSL_CLIENT_S_DN_CN}s|%{SSL_CLIENT_S_DN_O}s"';
  const server = await serve(site("a", "SSLVerifyClient optional_no_ca", shown));
  const askWith = ({ cert, key }) => ask(server, "nobody", { tls: { cert, key, secureContext: undefined } });
  // This list of names has BER's indefinite length, which OpenSSL accepts.
  const rawAltNames = Buffer.from("30808201610000", "hex");
  expect((await askWith(makeCertificate(["a"], { rawAltNames }))).status).toBe(200);
  expect(
    (await askWith(makeCertificate(["a"], { rawAltNames: Buffer.from("30058280610000", "hex") }))).status,
  ).toBe(0);
  const { headers } = await askWith(makeCertificate(["admin\0.test"], { label: "a\nb" }));
  expect(headers["x-name"]).toBe("(null)|a b");
});

test("a handshake for another name, or for none, does not reach a site that verifies its clients", async () => {
  const other = site("other", "SSLVerifyClient require", "SSLCACertificateFile other.pem");
  const server = await serve(site("open") + site("a", REQUIRE) + site("same", REQUIRE) + other);
  const status = async (name, servername, request) =>
    (await ask(server, name, { tls: { servername }, ...request })).status;
  expect(await status("nobody", "open.test")).toBe(421);
  expect(await status("nobody", "")).toBe(421);
  expect(await status("nobody", "open.test", { host: "open.test", path: "https://a.test/f.txt" })).toBe(421);
  expect(await status("foreign", "other.test")).toBe(421);
  expect(await status("ann", "same.test")).toBe(200);
  // Its rules could trust SSL_CLIENT_VERIFY, which another site's authorities have decided.
  expect(await status("ann", "a.test", { host: "open.test" })).toBe(421);
  expect(await server.status("/f.txt", { to: "127.0.0.1:443", host: "a.test" })).toBe(400);
});

test("nor does a shared HTTP/2 connection", async () => {
  const shown = 'Header set X-Cert "%{SSL_CLIENT_CERT}s"';
  const server = await serve(`Protocols h2\n${site("open")}${site("a", REQUIRE, shown)}`);
  const shared = await Http2Client.overTls(await server.connect(HTTPS), "open.test");
  expect((await shared.request("/f.txt", { host: "open.test" })).status).toBe(200);
  expect((await shared.request("/f.txt")).status).toBe(421);
  const own = await Http2Client.overTls(await server.connect(HTTPS), tlsOf("ann"));
  expect((await own.request("/f.txt")).headers).toMatchObject({
    "x-verify": "SUCCESS",
    "x-cert": expect.stringContaining("BEGIN CERTIFICATE"),
  });
});

async function reload(server, lines) {
  const { config, resolver } = await configure(configuration(lines), { root: server.root });
  server.service.adopt(config, resolver);
}

test.each(["TLSv1.2", "TLSv1.3"])("a %s session never stands in for a certificate", async (maxVersion) => {
  const server = await serve(site("a"));
  const sessionOf = async (name) => {
    const client = await server.connect(HTTPS, undefined, { tls: tlsOf(name, { maxVersion }) });
    await client.get("/f.txt", { host: "a.test" });
    return client.session;
  };
  const sessions = [await sessionOf("nobody")];
  await reload(server, site("a", REQUIRE));
  sessions.push(await sessionOf("ann"));
  for (const session of sessions)
    expect((await ask(server, "nobody", { tls: { session, maxVersion } })).status).toBe(0);
});

test.each([
  ["nobody", "", REQUIRE],
  ["revoked", ...Array(2).fill(`${REQUIRE}\n${revocation("empty.crl", "leaf")}`)],
])("the open connection of %s ends at a reload that refuses it", async (name, before, after) => {
  const server = await serve(site("a", before));
  const client = await server.connect(HTTPS, undefined, { tls: tlsOf(name) });
  const status = async () => (await client.get("/f.txt", { host: "a.test" }).catch(() => ({}))).status;
  await reload(server, site("a", before));
  expect(await status()).toBe(200);
  writeFiles(server.root, { "empty.crl": AUTHORITY_FILES["root.crl"] });
  await reload(server, site("a", after));
  expect(await status()).not.toBe(200);
  expect(await statuses(server, [name, "bob"])).toEqual([0, 200]);
});

test("a revocation list that expires while the server runs refuses its issuer's clients", async () => {
  const server = await serve(site("a", REQUIRE, revocation("root.crl", "leaf")));
  expect((await ask(server, "bob")).status).toBe(200);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 31 * 86_400_000 });
  onTestFinished(() => vi.useRealTimers());
  expect((await ask(server, "bob")).status).toBe(0);
});

const VISITORS = ["bob", "nobody", "selfSigned", "deep", "ann", "bob"];
const GENEROUS = `SSLVerifyClient optional_no_ca\n${TRUST}\nSSLVerifyDepth 2`;
const PASSWORD = "AuthType Basic\nAuthName x\nAuthUserFile users";

test.each([
  ["SSLVerifyClient require", [200, 403, 403, 200, 200, 200]],
  ["SSLVerifyClient require\nSatisfy any\nAllow from all", [200, 403, 403, 200, 200, 200]],
  ["SSLVerifyClient optional", [200, 200, 403, 200, 200, 200]],
  ["SSLVerifyClient require\nSSLVerifyDepth 1", [200, 403, 403, 403, 200, 200]],
  ["SSLVerifyClient none", [200, 200, 200, 200, 200, 200]],
  ["Require ssl-verify-client", [200, 403, 403, 200, 200, 200]],
  [`Require expr "%{SSL_CLIENT_S_DN_CN} == 'bob'"`, [200, 403, 403, 403, 403, 200]],
  [`Require expr "'staff' in PeerExtList('1.2.3.4')"`, [403, 403, 403, 403, 200, 403]],
  [`SSLUserName SSL_CLIENT_S_DN_CN\n${PASSWORD}\nRequire user ann`, [403, 401, 401, 403, 200, 403]],
  [`SSLOptions +FakeBasicAuth\n${PASSWORD}\nRequire valid-user`, [200, 401, 401, 401, 401, 200]],
])("a section with %j judges each client afresh", async (lines, wanted) => {
  const users = { users: "/O=test/CN=bob:xxj31ZMTZzkVA\n/O=test/CN=ann:xxj31ZMTZzkVA\n" };
  const server = await serve(site("a", GENEROUS, section("Location /", lines)), users);
  expect(await statuses(server, VISITORS)).toEqual(wanted);
  const authorization = basic("/O=test/CN=bob", "password");
  if (lines.includes("Fake")) expect((await ask(server, "nobody", authorization)).status).toBe(403);
});

test("a section that needs a certificate refuses where none was asked for", async () => {
  const guard = section("Location /f.txt", "SSLVerifyClient require");
  const plain = vhost("*:80", "DocumentRoot htdocs/a");
  const overrides = section("Directory @ROOT@", "AllowOverride All");
  const server = await serve(guard + overrides + plain + site("a", OPTIONAL) + site("open"), {
    "htdocs/a/in/.htaccess": "SSLVerifyClient require",
    "htdocs/a/in/f.txt": "in",
  });
  for (const path of ["/f.txt", "/in/f.txt"]) {
    expect(await statuses(server, ["bob", "nobody"], { path })).toEqual([200, 403]);
    expect(
      (await ask(server, "bob", { path, host: "open.test", tls: { servername: "open.test" } })).status,
    ).toBe(403);
    expect(await server.status(path)).toBe(403);
  }
  expect(server.log()).toContain("Write SSLVerifyClient optional in the vhost");
});

test("headers and logs show each client its own certificate", async () => {
  const names = ["S_DN", "S_DN_O", "S_DN_OU_1", "I_DN_CN", "SAN_Email_0", "A_SIG", "M_VERSION", "V_REMAIN"];
  const format = names.map((name) => `%{SSL_CLIENT_${name}}x`).join("|");
  const lines = [`CustomLog ssl.log "%u|${format}"`, "SSLUserName SSL_CLIENT_S_DN_CN"];
  const server = await serve(site("a", OPTIONAL, 'Header set X-Cert "%{SSL_CLIENT_CERT}s"', ...lines));
  for (const name of ["ann", "bob", "ann"]) {
    const { headers } = await ask(server, name, { connection: "close" });
    expect(headers["x-cert"].trim()).toBe(CLIENTS[name].cert.replaceAll("\n", " ").trim());
  }
  const organisation = "Smith, Sons + T\\xc3\\xb6chter";
  expect(server.log("ssl.log").split("\n")[0].split("|")).toEqual([
    "ann",
    `CN=ann,OU=a/b,OU=one,O=${organisation.replace(/[,+]/g, "\\\\$&")}`,
    ...[organisation, "a/b", "root", "ann@example.org", "ecdsa-with-SHA256", "3", "89"],
  ]);
});

test.skipIf(!HAS_PHP_FPM)("a script gets the variables of each client's certificate", async () => {
  const { port } = await phpFpm();
  const names = ["VERIFY", "S_DN_CN", "SAN_Email_0", "CERT", "CERT_CHAIN_0"];
  const script = `<?php echo json_encode([${names.map((name) => `$_SERVER["SSL_CLIENT_${name}"] ?? null`)}]);`;
  const handler = `SetHandler proxy:fcgi://127.0.0.1:${port}`;
  const server = await serve(site("a", OPTIONAL, "SSLVerifyDepth 2", section("Files *.php", handler)), {
    "htdocs/a/who.php": script,
  });
  const seen = async (name) => JSON.parse((await ask(server, name, { path: "/who.php" })).body);
  expect(await seen("nobody")).toEqual(["NONE", null, null, null, null]);
  expect(await seen("bob")).toEqual(["SUCCESS", "bob", "bob@example.org", CLIENTS.bob.cert, null]);
  expect((await seen("deep")).at(-1)).toBe(AUTHORITY_FILES["branch.pem"]);
});
