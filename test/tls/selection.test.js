import { describe, expect, test } from "vitest";
import { covers } from "../../src/tls/selection.ts";
import { makeCertificate, sslLines } from "../support/certificates.js";
import { vhost } from "../support/root.js";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

const BOTH = secureVhost("a", "ServerAlias *.a.test") + secureVhost("b");

describe.each([
  ["2.4", "a"],
  ["manual", "b"],
  ["1.2.2", "b"],
])("under %s, where the connection vhost is %s", (rules, fallback) => {
  const other = fallback === "a" ? "b" : "a";

  test("the SNI name picks the certificate as Host picks the site", async () => {
    const { ask } = await serveTls(BOTH, { rules });
    expect(await ask("a.test")).toMatchObject({ status: 200, body: "a", certificate: "a" });
    expect(await ask("B.Test")).toMatchObject({ status: 200, body: "b", certificate: "b" });
    expect(await ask("www.a.test")).toMatchObject({ body: "a", certificate: "a" });
    expect(await ask("unknown.test")).toMatchObject({ body: fallback, certificate: fallback });
    expect(await ask(`${fallback}.test`, "")).toMatchObject({ body: fallback, certificate: fallback });
  });

  test("a request for a site with another certificate gets 421, and the log has both names", async () => {
    const { ask, log } = await serveTls(BOTH, { rules });
    expect((await ask("a.test", "b.test")).status).toBe(421);
    expect(log()).toMatch(/the SNI name b\.test.*the request for a\.test/);
    expect((await ask(`${other}.test`, "")).status).toBe(421);
  });

  test("an absolute target cannot get round the 421", async () => {
    const { get } = await serveTls(BOTH, { rules });
    const request = { to: HTTPS, host: `${other}.test` };
    const target = `https://${fallback}.test/f.txt`;
    expect((await get(target, { ...request, tls: `${fallback}.test` })).body).toBe(fallback);
    expect((await get(target, { ...request, tls: `${other}.test` })).status).toBe(421);
  });

  test("plain HTTP on the TLS port gets a 400 that says so, and none of the site's pages", async () => {
    const { get } = await serveTls(`ErrorDocument 400 /f.txt\n${BOTH}`, { rules });
    const { status, body } = await get("/f.txt", { to: HTTPS, host: "a.test" });
    expect([status, body]).toEqual([400, expect.stringContaining("This port speaks HTTPS")]);
  });

  test("that 400 is the connection vhost's, whatever Host says", async () => {
    const marked = ["a", "b"].map((name) => secureVhost(name, `Header always set X-Site ${name}`));
    const { get } = await serveTls(marked.join(""), { rules });
    expect((await get("/", { to: HTTPS, host: `${other}.test` })).headers["x-site"]).toBe(fallback);
  });

  test("SSLStrictSNIVHostCheck refuses a client without SNI", async () => {
    const { ask } = await serveTls(`SSLStrictSNIVHostCheck on\n${BOTH}`, { rules });
    expect((await ask(`${fallback}.test`, "")).status).toBe(403);
    expect((await ask(`${fallback}.test`)).status).toBe(200);
  });
});

test("as in Apache, SSLStrictSNIVHostCheck spares a vhost that has its address to itself", async () => {
  const { ask } = await serveTls(secureVhost("a", "SSLStrictSNIVHostCheck on"));
  expect((await ask("a.test", "")).status).toBe(200);
});

test("one connection serves every site that has its certificate, and goes on after a 421", async () => {
  const twin = vhost("*:443", "ServerName twin.test", "DocumentRoot htdocs/b", sslLines("a"));
  const client = await (await serveTls(BOTH + twin)).connect(HTTPS, undefined, { tls: "a.test" });
  const statuses = [];
  for (const host of ["twin.test", "b.test", "b.test", "a.test"])
    statuses.push((await client.get("/f.txt", { host })).status);
  expect(statuses).toEqual([200, 421, 421, 200]);
});

test("a request without Host gets 400 after a handshake with a name", async () => {
  const client = await (await serveTls(BOTH)).connect(HTTPS, undefined, { tls: "a.test" });
  await client.send("GET /f.txt HTTP/1.0\r\n\r\n");
  expect((await client.answer()).status).toBe(400);
});

test("a server with SSLEngine on is never sent over a plain connection", async () => {
  const mixed = await serveTls(vhost("*:443", "ServerName plain.test") + secureVhost("a"));
  expect(await mixed.status("/f.txt", { to: HTTPS, host: "a.test" })).toBe(421);
  // Under 1.2 a name leads from one address to a vhost on another.
  const elsewhere = vhost("127.0.0.2:80", "ServerName a.test", "DocumentRoot htdocs/a", sslLines("a"));
  expect(await (await serveTls(elsewhere, { rules: "manual" })).status("/f.txt", { host: "a.test" })).toBe(
    421,
  );
});

test("a client gets the RSA or the ECDSA certificate, whichever it can use", async () => {
  const rsa = makeCertificate(["b.test"], { type: "rsa", label: "rsa" });
  const lines = secureVhost("a") + secureVhost("b", "SSLCertificateFile rsa.pem");
  const { ask } = await serveTls(lines, { files: { "rsa.pem": rsa.key + rsa.cert } });
  const shown = async (sigalgs) => (await ask("b.test", { servername: "b.test", sigalgs })).certificate;
  expect([await shown("RSA-PSS+SHA256"), await shown("ECDSA+SHA256")]).toEqual(["rsa", "b"]);
});

test.each([
  ["WWW.a.test.", true],
  ["a.test", false],
  ["x.www.a.test", false],
  ["exact.test", true],
  ["10.0.0.1", true],
  ["9.0.0.1", false],
])("whether a certificate covers %s", (name, isCovered) => {
  expect(covers({ names: ["*.a.test", "exact.test", "10.0.0.1", "*.0.0.1"] }, name)).toBe(isCovered);
});
