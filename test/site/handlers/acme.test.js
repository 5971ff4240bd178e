import { expect, onTestFinished, test } from "vitest";
import { managed } from "../../../src/tls/managed.ts";
import { makeCertificate } from "../../support/certificates.js";
import { section, vhost, writeFiles } from "../../support/root.js";
import { HTTPS, secureVhost, serveTls } from "../../support/tls.js";

const TOKEN = "/.well-known/acme-challenge/token";
const DOMAIN = "MDCertificateAuthority https://127.0.0.1:1/dir\nMDomain a.test www.a.test\n";
const plain = (...lines) => vhost("*:80", "ServerName a.test", "ServerAlias www.a.test *.a.test", ...lines);

function open(...challenges) {
  managed.update({ challenges });
  onTestFinished(() => managed.update({ challenges: [] }));
}

test.each([
  section("Location /", "Require all denied"),
  "Redirect / https://elsewhere.test/",
  "RewriteEngine On\nRewriteRule ^ - [G]",
  "ProxyPass / http://127.0.0.1:1/",
])("an open challenge is answered ahead of %j", async (lines) => {
  const server = await serveTls(`${DOMAIN}${plain(lines)}`);
  open({ type: "http-01", token: "token", answer: "token.key" });
  expect(await server.get(TOKEN, { host: "a.test" })).toMatchObject({ status: 200, body: "token.key" });
});

test("any other token is the site's own", async () => {
  const files = { [`htdocs${TOKEN}`]: "certbot's" };
  const server = await serveTls(`${DOMAIN}MDRequireHttps permanent\n${plain()}`, { files });
  open({ type: "http-01", token: "other", answer: "" });
  expect((await server.get(TOKEN, { host: "a.test" })).body).toBe("certbot's");
});

test("only a handshake for acme-tls/1 and the challenge's name gets its certificate", async () => {
  const server = await serveTls(DOMAIN + secureVhost("a"));
  open({ type: "tls-alpn-01", name: "a.test", ...makeCertificate(["a.test"], { label: "challenge" }) });
  const shake = (servername, ...ALPNProtocols) =>
    server.connect(HTTPS, undefined, { tls: { servername, ALPNProtocols } });
  const { certificate, socket } = await shake("A.test", "acme-tls/1");
  expect([certificate, socket.alpnProtocol]).toEqual(["challenge", "acme-tls/1"]);
  expect((await shake("a.test", "acme-tls/1", "http/1.1")).certificate).toBe("a");
  await expect(shake("b.test", "acme-tls/1")).rejects.toThrow();
});

test("a domain with no certificate yet fails its own handshakes alone", async () => {
  const server = await serveTls(`${DOMAIN}${vhost("*:443", "ServerName a.test")}${secureVhost("b")}`);
  await expect(server.ask("a.test")).rejects.toThrow();
  expect(server.log()).toContain("the MDomain a.test has no certificate yet");
  expect((await server.ask("b.test")).status).toBe(200);
});

test.each([
  ["temporary", "GET", "www.a.test:80", "/f?q=%20", 302, "https://www.a.test/f?q=%20"],
  ["temporary", "POST", "a.test", "/f", 307, "https://a.test/f"],
  ["permanent", "HEAD", "A.test", "//x", 301, "https://a.test//x"],
  ["permanent", "GET", "other.a.test", "/f", 404, undefined],
  ["permanent", "PUT", "a.test", "/f", 308, "https://a.test/f"],
  ["permanent", "GET", "a.test", "/.well-known/%2e%2e/f", 301, "https://a.test/.well-known/%2e%2e/f"],
  ["permanent", "GET", "a.test", "/.well-known/x", 404, undefined],
  ["permanent", "GET", "b.test", "/f", 404, undefined],
  ["off", "GET", "a.test", "/f", 404, undefined],
])("MDRequireHttps %s answers %s for %s %s with %i", async (mode, method, host, path, status, location) => {
  const server = await serveTls(
    `${DOMAIN}MDRequireHttps ${mode}\n${plain()}${vhost("*:80", "ServerName b.test")}`,
  );
  const answer = await server.get(path, { host, method });
  expect([answer.status, answer.headers.location]).toEqual([status, location]);
});

test.each([
  ["MDRequireHttps permanent", "max-age=15768000"],
  ["MDRequireHttps temporary", undefined],
  ["MDRequireHttps permanent\nHeader always set Strict-Transport-Security max-age=9", "max-age=9"],
])("after %j HSTS is %s", async (lines, value) => {
  const server = await serveTls(`${DOMAIN}${lines}\n${secureVhost("a")}`);
  expect((await server.ask("a.test")).headers["strict-transport-security"]).toBe(value);
});

test("the store is never served, even if it is made later and reached by a link", async () => {
  const files = { "htdocs/link": { link: "@ROOT@/htdocs/md/account-keys" } };
  const server = await serveTls(`${DOMAIN}MDStoreDir htdocs/md\nOptions FollowSymLinks Indexes\n${plain()}`, {
    files,
  });
  writeFiles(server.root, {
    "htdocs/md/account-keys/k.pem": "key",
    "htdocs/md/certificates/a.test/ec.pem": "key",
  });
  for (const path of [
    "/md/account-keys/k.pem",
    "/md/certificates/a.test/ec.pem",
    "/md/certificates/",
    "/link/k.pem",
  ])
    expect(await server.status(path, { host: "a.test" }), path).toBe(403);
});
