// node scripts/compare/tls.js [COUNT [FIRST]]
// Compares vhostd with Debian's Apache 2.4 on random versions, ciphers, client certificates and MDRequireHttps, in vhosts
// that share a port. Neither orders a certificate: the mode is manual, and the authority is a closed port on loopback.
// No section has SSLVerifyClient, because Apache would renegotiate there.
import { writeFileSync } from "node:fs";
import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { join } from "node:path";
import { makeCertificate } from "../../test/support/certificates.js";
import { AUTHORITY_FILES, CLIENTS } from "../../test/support/client-certificates.js";
import { findProgram, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { Random } from "./random.js";

const NAMES = ["a.test", "b.test", "c.test"];
const CIPHERS = ["AES128-GCM-SHA256", "AES256-GCM-SHA384", "CHACHA20-POLY1305"].map(
  (name) => `ECDHE-ECDSA-${name}`,
);
const MODULES =
  "mpm_event authz_core authn_core authz_user authn_file auth_basic headers alias ssl socache_shmcb md".split(
    " ",
  );

const CLIENT_VARIABLES =
  `VERIFY S_DN S_DN_CN S_DN_O S_DN_OU S_DN_OU_0 S_DN_OU_1 I_DN I_DN_CN M_SERIAL M_VERSION V_START V_END
  V_REMAIN A_SIG A_KEY SAN_DNS_0 SAN_Email_0 CERT CERT_RFC4523_CEA`.split(/\s+/);

/** Each of these guards stands in a `<Location>` of its own. */
const GUARDS = [
  "Require all granted",
  "Require ssl-verify-client",
  `Require expr "%{SSL_CLIENT_S_DN_CN} == 'bob'"`,
  `Require expr "'staff' in PeerExtList('1.2.3.4')"`,
  "SSLUserName SSL_CLIENT_S_DN_CN\nAuthType Basic\nAuthName x\nAuthUserFile users\nRequire user bob",
  "SSLOptions +FakeBasicAuth\nAuthType Basic\nAuthName x\nAuthUserFile users\nRequire valid-user",
];
const USERS = ["/O=test/CN=bob", "/O=Smith, Sons \\+ T\\xC3\\xB6chter/OU=one/OU=a\\/b/CN=ann"]
  .map((name) => `${name}:xxj31ZMTZzkVA`)
  .join("\n");

function verification(random) {
  const authorities = Object.keys(AUTHORITY_FILES).filter((name) => name.endsWith(".pem"));
  const revocation = [
    `SSLCARevocationFile ${random.pick("root", "branches", "all", "all", "expired", "namesake")}.crl`,
    `SSLCARevocationCheck ${random.pick("none", "leaf", "chain")} ${random.pick("", "no_crl_for_cert_ok")}`,
  ];
  const level = random.pick("none", "optional", "optional_no_ca", "require");
  // Apache gives 421 between two vhosts whose authorities differ, even if neither asks for a certificate. vhostd does not.
  if (level === "none") return "SSLVerifyClient none";
  return [
    `SSLVerifyClient ${level}`,
    `SSLCACertificateFile ${random.pick("root.pem", "both.pem", random.pick(...authorities))}`,
    ...random.maybe(0.7, ...[0, 1, 2, 2, 9].map((depth) => `SSLVerifyDepth ${depth}`)),
    ...random.maybe(0.5, revocation.join("\n")),
  ].join("\n");
}

function policy(random, verifications) {
  return [
    ...random.maybe(0.5, ...verifications),
    ...random.maybe(0.3, "SSLProtocol TLSv1.2", "SSLProtocol TLSv1.3", "SSLProtocol all"),
    ...random.maybe(
      0.3,
      ...[CIPHERS[0], CIPHERS[2], `${CIPHERS[2]}:${CIPHERS[1]}`].map((list) => `SSLCipherSuite ${list}`),
    ),
    ...random.maybe(0.2, "SSLHonorCipherOrder on"),
  ];
}

function configuration(random, root, ports) {
  const verifications = random.some(2, 2, () => verification(random));
  const vhost = (port, name, lines) => [
    `<VirtualHost *:${port}>`,
    `ServerName ${name}`,
    ...lines,
    "</VirtualHost>",
  ];
  return [
    ...MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    ...(process.getuid() === 0 ? ["User nobody", "Group nogroup"] : []),
    `Listen 127.0.0.1:${ports.http}\nListen 127.0.0.1:${ports.https}\nServerName main.test\nDocumentRoot ${root}`,
    "ErrorLog errors\nPidFile pid\nDefaultRuntimeDir .\nSSLCertificateFile pair.pem",
    `MDCertificateAuthority https://127.0.0.1:${ports.closed}/\nMDRenewMode manual\nMDContactEmail me@a.test\nMDomain d.test ${random.pick("", "www.d.test")}`,
    `MDRequireHttps ${random.pick("off", "temporary", "permanent")}`,
    // The two have other defaults, and a vhost's list of ciphers is only compared with the same words.
    `SSLCipherSuite ${CIPHERS.join(":")}`,
    ...policy(random, verifications),
    ...CLIENT_VARIABLES.map((name) => `Header always set X-Client-${name} "%{SSL_CLIENT_${name}}s"`),
    ...GUARDS.map((lines, at) => `Alias /${at} ${root}/f.txt\n<Location /${at}>\n${lines}\n</Location>`),
    ...NAMES.flatMap((name) => vhost(ports.https, name, ["SSLEngine on", ...policy(random, verifications)])),
    ...vhost(ports.http, "a.test", []),
    ...vhost(ports.http, "d.test", ["ServerAlias www.d.test"]),
  ].join("\n");
}

function questions(random, ports) {
  const secure = () => ({
    port: ports.https,
    servername: random.pick(...NAMES, "other.test"),
    maxVersion: random.pick("TLSv1.2", "TLSv1.3"),
    ciphers: ["TLS_AES_256_GCM_SHA384", ...new Set(random.some(1, 4, () => random.pick(...CIPHERS)))].join(
      ":",
    ),
    path: `/${random.pick(...GUARDS.keys())}`,
    client: random.pick("ann", "bob", ...Object.keys(CLIENTS)),
  });
  const plain = () => ({
    port: ports.http,
    method: random.pick("GET", "GET", "POST"),
    path: random.pick("/f.txt", "/f.txt?q=%20", "/a%20b/", "/.well-known/x"),
    headers: { host: random.pick("a.test", "d.test", "www.d.test", "D.test:80") },
  });
  const withHost = (each) => ({
    ...each,
    headers: { host: random.pick(each.servername, random.pick(...NAMES)) },
  });
  return [...random.some(30, 30, secure).map(withHost), ...random.some(4, 4, plain)];
}

function ask(question) {
  return new Promise((resolve) => {
    const { cert, key } = CLIENTS[question.client] ?? {};
    const options = { ...question, cert, key, host: "127.0.0.1", agent: false, rejectUnauthorized: false };
    (question.servername ? secureRequest : plainRequest)(options, (response) => {
      const { socket, statusCode, headers } = response.resume();
      const shown = statusCode === 200 ? CLIENT_VARIABLES : [];
      const client = shown.map((name) => headers[`x-client-${name.toLowerCase()}`]).join("|");
      // Of a plain request only the redirect counts: the two treat a POST to a file differently.
      if (question.servername)
        resolve(`${statusCode} ${socket.getProtocol()} ${socket.getCipher().name} ${client}`);
      else resolve(headers.location ? `${statusCode} ${headers.location}` : "no redirect");
    })
      .on("error", () => resolve("no handshake"))
      .end();
  });
}

const [count = 20, first = 0] = process.argv.slice(2).map(Number);
const { cert, key } = makeCertificate(NAMES);
const totals = { asked: 0, different: 0 };
const outcomes = new Map();
for (let seed = first; seed < first + count; seed++) {
  const [random, root] = [new Random(seed), scratchFolder()];
  const ports = { http: await freePort(), https: await freePort(), closed: await freePort() };
  const text = configuration(random, root, ports);
  const files = {
    ...AUTHORITY_FILES,
    users: USERS,
    "httpd.conf": text,
    "pair.pem": cert + key,
    "f.txt": "f",
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, name), `${content}\n`);
  const asked = questions(random, ports);
  const answers = [];
  for (const command of [
    [findProgram("apache2"), "-X"],
    [process.execPath, VHOSTD, "-X", "--rules", "2.4"],
  ]) {
    const server = await startServer([...command, "-d", root, "-f", "httpd.conf"], ports.https);
    answers.push(await Promise.all(asked.map(ask)));
    process.kill(server.pid, "SIGKILL");
    await server.stop();
  }
  if (count === 1) console.log(text);
  for (const [at, question] of asked.entries()) {
    const [theirs, ours] = answers.map((list) => list[at]);
    totals.asked++;
    const outcome = /^\d+|.*/.exec(theirs)[0];
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
    if (theirs === ours) continue;
    totals.different++;
    console.log(`${seed}: ${JSON.stringify(question)}\n    Apache: ${theirs}; vhostd: ${ours}`);
  }
}
console.log(`Apache gave: ${[...outcomes].map((entry) => entry.join(" × ")).join(", ")}.`);
console.log(`${totals.different} of ${totals.asked} exchanges differ.`);
process.exit(totals.different > 0 ? 1 : 0);
