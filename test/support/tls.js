import { certificateFiles, sslLines } from "./certificates.js";
import { vhost } from "./root.js";
import { serve } from "./server.js";

export const HTTPS = "127.0.0.1:443";

/** The vhost NAME.test on port 443, with the files NAME.crt and NAME.key. */
export function secureVhost(name, ...lines) {
  return vhost("*:443", `ServerName ${name}.test`, `DocumentRoot htdocs/${name}`, sslLines(name), ...lines);
}

/** Certificates and a page for a.test and b.test. */
export function twoSites() {
  return {
    ...certificateFiles({ a: ["a.test"], b: ["b.test"] }),
    "htdocs/a/f.txt": "a",
    "htdocs/b/f.txt": "b",
  };
}

export function configuration(lines, rules = "2.4") {
  return `VhostRules ${rules}\nListen 80\nListen 443\nServerName main.test\n${lines}`;
}

/** `ask` fetches /f.txt over TLS, with the same name in the handshake and the request unless `tls` says otherwise. */
export async function serveTls(lines, { files, rules } = {}) {
  const server = await serve(configuration(lines, rules), { files: { ...twoSites(), ...files } });
  return { ...server, ask: (host, tls = host) => server.get("/f.txt", { to: HTTPS, host, tls }) };
}
