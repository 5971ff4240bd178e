import { expect, test } from "vitest";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

const VARIABLES = {
  HTTPS: "on",
  SSL_PROTOCOL: "TLSv1.2",
  SSL_CIPHER: "ECDHE-ECDSA-AES128-GCM-SHA256",
  SSL_CIPHER_USEKEYSIZE: "128",
  SSL_TLS_SNI: "b.test",
  SSL_SESSION_RESUMED: "Initial",
  SSL_CLIENT_VERIFY: "NONE",
  SSL_CLIENT_S_DN: "-",
  SSL_SERVER_S_DN: "CN=b.test,O=b",
  SSL_SERVER_I_DN_O: "b",
  SSL_SERVER_SAN_DNS_0: "b.test",
};

test("a log can show what the handshake settled", async () => {
  const format = Object.keys(VARIABLES).map((name) => `%{${name}}x`);
  const server = await serveTls(
    `CustomLog ssl.log "${format.join("|")}"\n${secureVhost("a")}${secureVhost("b")}`,
  );
  const tls = { servername: "b.test", maxVersion: "TLSv1.2", ciphers: VARIABLES.SSL_CIPHER };
  await server.get("/f.txt", { to: HTTPS, host: "b.test", connection: "close", tls });
  expect(server.log("ssl.log")).toBe(`${Object.values(VARIABLES).join("|")}\n`);
});
