import { once } from "node:events";
import { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { connect } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { ticketKeys } from "../../src/tls/ticket-keys.ts";
import { makeCertificate, sslLines } from "../support/certificates.js";
import { requestText } from "../support/client.js";
import { configure, vhost } from "../support/root.js";
import { configuration, HTTPS, secureVhost, serveTls } from "../support/tls.js";

const BOTH = secureVhost("a") + secureVhost("b");

async function shake(server, options) {
  return (await server.connect(HTTPS, undefined, { tls: { servername: "a.test", ...options } })).socket;
}

/** Returns whether the handshake resumed `session`, and the session that it leaves. */
async function visit(server, servername, session, options) {
  const client = await server.connect(HTTPS, undefined, { tls: { servername, session, ...options } });
  await client.get("/f.txt", { host: servername });
  return { isResumed: client.socket.isSessionReused(), session: client.session };
}

/** Speaks TLS through a function that is given each chunk to send. */
function tlsThrough(socket, send) {
  const stream = new Duplex({ read() {}, write: (chunk, _, done) => void send(chunk).then(() => done()) });
  socket.on("data", (chunk) => stream.push(chunk));
  return connect({ socket: stream, servername: "b.test", rejectUnauthorized: false }).on("error", () => {});
}

/** A vhost that shows the certificate of a.test. */
const sharing = (name, ...lines) =>
  vhost("*:443", `ServerName ${name}.test`, "DocumentRoot htdocs/a", sslLines("a"), ...lines);

const [CHACHA, AES] = ["ECDHE-ECDSA-CHACHA20-POLY1305", "ECDHE-ECDSA-AES128-GCM-SHA256"];

test("the SNI name's SSLProtocol applies, or else the main server's, or else the connection vhost's", async () => {
  const vhosts =
    sharing("a", "SSLProtocol TLSv1.2") + sharing("new", "SSLProtocol TLSv1.3") + sharing("unset");
  const version = async (server, servername) => (await shake(server, { servername })).getProtocol();
  const server = await serveTls(vhosts);
  expect(await version(server, "new.test")).toBe("TLSv1.3");
  expect(await version(server, "unset.test")).toBe("TLSv1.2");
  await expect(shake(server, { servername: "new.test", maxVersion: "TLSv1.2" })).rejects.toThrow(/version/);
  await expect(shake(server, { minVersion: "TLSv1.3" })).rejects.toThrow(/protocol version/);
  expect(await version(await serveTls(`SSLProtocol all\n${vhosts}`), "unset.test")).toBe("TLSv1.3");
});

test("the SNI name's ciphers and their order apply, and never the connection vhost's", async () => {
  const ordered = sharing("b", `SSLCipherSuite ${CHACHA},${AES}`, "SSLHonorCipherOrder on");
  const server = await serveTls(sharing("a", `SSLCipherSuite ${CHACHA}`) + ordered + sharing("unset"));
  const cipher = async (servername, ciphers) =>
    (await shake(server, { servername, ciphers, maxVersion: "TLSv1.2" })).getCipher().name;
  expect(await cipher("b.test", `${AES}:${CHACHA}`)).toBe(CHACHA);
  expect([await cipher("b.test", AES), await cipher("unset.test", AES)]).toEqual([AES, AES]);
  await expect(cipher("a.test", AES)).rejects.toThrow(/handshake failure/);
});

test("the connection vhost's SSLHonorCipherOrder holds for the SNI name's ciphers", async () => {
  const server = await serveTls(
    sharing("a", "SSLHonorCipherOrder on") + sharing("b", `SSLCipherSuite ${CHACHA},${AES}`),
  );
  const socket = await shake(server, {
    servername: "b.test",
    ciphers: `${AES}:${CHACHA}`,
    maxVersion: "TLSv1.2",
  });
  expect(socket.getCipher().name).toBe(CHACHA);
});

test.each([
  ["SSLProtocol TLSv1.3", 421],
  [`SSLCipherSuite ${CHACHA}`, 421],
  ["SSLSessionCacheTimeout 77", 200],
])("after a handshake for another name, a site with %s answers %i", async (line, status) => {
  const server = await serveTls(sharing("a") + sharing("b", line));
  expect((await server.ask("b.test", "a.test")).status).toBe(status);
});

test.each(["b.test", "alias.test"])(
  "a TLS 1.2 session does not resume as %s, whose certificate is the same",
  async (name) => {
    const server = await serveTls(sharing("a", "ServerAlias alias.test") + sharing("b"));
    const options = { maxVersion: "TLSv1.2" };
    const { session } = await visit(server, "a.test", undefined, options);
    expect((await visit(server, name, session, options)).isResumed).toBe(false);
    expect((await visit(server, "a.test", session, options)).isResumed).toBe(true);
  },
);

test("the client's order of ciphers wins by default, and ciphers for one version leave the other on", async () => {
  const ciphers = "ECDHE-ECDSA-CHACHA20-POLY1305:ECDHE-ECDSA-AES128-GCM-SHA256";
  const server = await serveTls(secureVhost("a", "SSLCipherSuite TLSv1.3 TLS_AES_128_GCM_SHA256"));
  expect((await shake(server)).getCipher().name).toBe("TLS_AES_128_GCM_SHA256");
  expect((await shake(server, { ciphers, maxVersion: "TLSv1.2" })).getCipher().name).toMatch("CHACHA20");
  expect((await shake(await serveTls(secureVhost("a", "SSLCipherSuite HIGH")))).getProtocol()).toBe(
    "TLSv1.3",
  );
});

test("nothing older than TLS 1.2 is spoken, whatever SSLProtocol allows", async () => {
  const server = await serveTls(secureVhost("a", "SSLProtocol +TLSv1 +TLSv1.1 +TLSv1.2"));
  const old = { minVersion: "TLSv1", maxVersion: "TLSv1.1", ciphers: "DEFAULT@SECLEVEL=0" };
  await expect(shake(server, old)).rejects.toThrow(/alert protocol version/);
});

test("SSLOpenSSLConfCmd chooses the groups", async () => {
  const server = await serveTls(secureVhost("a", "SSLOpenSSLConfCmd Curves secp384r1"));
  expect((await shake(server, { ecdhCurve: "secp384r1" })).getProtocol()).toBe("TLSv1.3");
  await expect(shake(server, { ecdhCurve: "X25519" })).rejects.toThrow(/handshake failure/);
});

test("ALPN chooses http/1.1", async () => {
  const socket = await shake(await serveTls(BOTH), { ALPNProtocols: ["h2", "http/1.1"] });
  expect(socket.alpnProtocol).toBe("http/1.1");
});

test.each([
  ["in the certificate's file", (leaf, middle) => ({ "a.crt": leaf + middle }), ""],
  [
    "in a file of its own",
    (leaf, middle) => ({ "a.crt": leaf, more: middle }),
    "SSLCertificateChainFile more",
  ],
  ["among the authorities", (leaf, middle) => ({ "a.crt": leaf, more: middle }), "SSLCACertificateFile more"],
])("a client can verify a chain that stands %s", async (_, files, line) => {
  const root = makeCertificate(["root"], { isAuthority: true });
  const middle = makeCertificate(["middle"], { isAuthority: true, issuer: root });
  const { cert, key } = makeCertificate(["a.test"], { issuer: middle });
  const server = await serveTls(secureVhost("a", line), {
    files: { ...files(cert, middle.cert), "a.key": key },
  });
  expect((await shake(server, { ca: root.cert, rejectUnauthorized: true })).authorized).toBe(true);
});

test.each(["TLSv1.2", "TLSv1.3"])(
  "a %s session resumes with its own certificate only",
  async (maxVersion) => {
    const server = await serveTls(BOTH);
    const { session } = await visit(server, "a.test", undefined, { maxVersion });
    expect((await visit(server, "a.test", session, { maxVersion })).isResumed).toBe(true);
    expect((await visit(server, "b.test", session, { maxVersion })).isResumed).toBe(false);
  },
);

test("no session resumes under SSLSessionTickets off", async () => {
  const server = await serveTls(`SSLSessionTickets off\n${BOTH}`);
  const { session } = await visit(server, "a.test");
  expect((await visit(server, "a.test", session)).isResumed).toBe(false);
});

test("a session outlives a reload, but not its ticket key", async () => {
  const server = await serveTls(BOTH);
  const { session } = await visit(server, "a.test");
  const { config, resolver } = await configure(configuration(BOTH), { root: server.root });
  server.service.adopt(config, resolver);
  expect((await visit(server, "a.test", session)).isResumed).toBe(true);

  // The keys never go back, and an earlier test may have moved them past the true time.
  vi.useFakeTimers({ toFake: ["Date"], now: (ticketKeys.rotate() + 1) * 3_600_000 });
  onTestFinished(() => vi.useRealTimers());
  const later = await visit(server, "a.test", session);
  expect(later.isResumed).toBe(false);
  expect((await visit(server, "a.test", later.session)).isResumed).toBe(true);
});

test("a ClientHello may come a few bytes at a time", async () => {
  const raw = await (await serveTls(BOTH)).connect(HTTPS);
  const socket = tlsThrough(raw.socket, async (chunk) => {
    for (let at = 0; at < chunk.length; at += 7)
      await raw.send(chunk.subarray(at, at + 7)).then(() => delay(1));
  });
  await once(socket, "secureConnect");
  expect(socket.getPeerCertificate().subject.O).toBe("b");
});

test("a PROXY header may come in the same packet as the ClientHello", async () => {
  const server = await serveTls(`RemoteIPProxyProtocol On\nCustomLog access "%a %{HTTPS}x"\n${BOTH}`);
  const raw = await server.connect(HTTPS);
  const headers = ["PROXY TCP4 192.0.2.7 127.0.0.1 5000 443\r\n"];
  const socket = tlsThrough(raw.socket, (chunk) =>
    raw.send((headers.pop() ?? "") + chunk.toString("latin1")),
  );
  socket.write(requestText("/f.txt", { host: "b.test" }));
  await once(socket, "data");
  expect(server.log("access")).toBe("192.0.2.7 on\n");
});

test("a damaged record after the handshake ends the connection", async () => {
  const raw = await (await serveTls(BOTH)).connect(HTTPS);
  const socket = tlsThrough(raw.socket, (chunk) => raw.send(chunk));
  socket.write(requestText("/f.txt", { host: "b.test" }));
  await once(socket, "data");
  await raw.send(`\x17\x03\x03\x00\x40${"x".repeat(64)}`);
  await expect.poll(() => raw.farEnd.destroyed).toBe(true);
});

test("a handshake has a deadline that more bytes do not renew", async () => {
  const server = await serveTls(`Timeout 1\n${BOTH}`);
  const client = await server.connect(HTTPS);
  await client.send("\x16\x03\x01\x02\x00");
  const drip = setInterval(() => client.send("x"), 100);
  onTestFinished(() => clearInterval(drip));
  await expect.poll(() => client.farEnd.destroyed, { timeout: 5000 }).toBe(true);
  expect(server.log()).toContain("A TLS handshake failed: it did not finish in time");
});

test("a handshake counts toward MaxClients, once", async () => {
  const server = await serveTls(`MaxClients 2\n${BOTH}`);
  const [oldest, stalled] = [await server.connect(HTTPS), await server.connect(HTTPS)];
  expect((await server.ask("a.test")).status).toBe(200);
  expect([oldest.farEnd.destroyed, stalled.farEnd.destroyed]).toEqual([true, false]);
});

test.each([
  ["info", 1],
  ["debug", 20],
])("at LogLevel %s, 20 failed handshakes give %i log lines", async (level, count) => {
  const server = await serveTls(`LogLevel ${level}\n${BOTH}`);
  for (let round = 0; round < 20; round++)
    await expect(shake(server, { ciphers: "AES128-SHA", maxVersion: "TLSv1.2" })).rejects.toThrow();
  expect(server.log().match(/A TLS handshake failed: no shared cipher/g)).toHaveLength(count);
});

test("a worker that retires waits for a connection whose handshake was under way", async () => {
  const server = await serveTls(BOTH);
  const raw = await server.connect(HTTPS);
  const retired = vi.fn();
  void server.service.retire().then(retired);
  const client = await raw.secure("a.test");
  expect((await client.get("/f.txt", { host: "a.test" })).body).toBe("a");
  expect(retired).not.toHaveBeenCalled();
  client.socket.destroy();
  await expect.poll(() => retired).toHaveBeenCalled();
});

test("large and pipelined responses arrive whole, after the client has closed its side", async () => {
  const large = Buffer.alloc(6_000_000, "0123456789abc");
  const server = await serveTls(BOTH, { files: { "htdocs/a/large": large } });
  const client = await server.connect(HTTPS, undefined, { tls: "a.test" });
  const paths = ["/large", ...Array(90).fill("/f.txt"), "/large"];
  client.socket.end(paths.map((path) => requestText(path, { host: "a.test" })).join(""));
  for (const path of paths)
    expect((await client.answer()).bytes.equals(path === "/large" ? large : Buffer.from("a"))).toBe(true);
  expect(await client.closes()).toBe(true);
});

test.each(["end", "resetAndDestroy"])(
  "a client that leaves a handshake by %s frees its place at once",
  async (leave) => {
    const server = await serveTls(`LogLevel info\n${BOTH}`);
    const raw = await server.connect(HTTPS);
    // Only the ClientHello gets through, since the first write never finishes.
    tlsThrough(raw.socket, (chunk) => raw.send(chunk).then(() => new Promise(() => {})));
    await once(raw.socket, "data");
    raw.socket[leave]();
    await expect
      .poll(() => server.service.poll().connections, { timeout: 5000 })
      .toEqual({ busy: 0, idle: 0 });
    expect(server.log()).toBe("");
  },
);

test("handshakes that overlap each get their own connection", async () => {
  const server = await serveTls(`Header set X-Client "expr=%{REMOTE_ADDR}"\n${BOTH}`);
  const addresses = ["192.0.2.1", "192.0.2.2", "192.0.2.3"];
  const raws = [];
  for (const address of addresses) raws.push(await server.connect(HTTPS, address));
  const clients = await Promise.all(raws.map((raw) => raw.secure("a.test")));
  const responses = await Promise.all(clients.map((client) => client.get("/f.txt", { host: "a.test" })));
  expect(responses.map(({ headers }) => headers["x-client"])).toEqual(addresses);
});
