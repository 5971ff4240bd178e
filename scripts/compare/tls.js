// node scripts/compare/tls.js [COUNT [FIRST]]
// Random versions, ciphers and MDRequireHttps on vhosts that share a port, against Debian's Apache 2.4 and vhostd.
// Neither orders a certificate: the mode is manual, and the authority is a closed port on loopback.
import { writeFileSync } from "node:fs";
import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { join } from "node:path";
import { makeCertificate } from "../../test/support/certificates.js";
import { findProgram, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { Random } from "./random.js";

const NAMES = ["a.test", "b.test", "c.test"];
const CIPHERS = ["AES128-GCM-SHA256", "AES256-GCM-SHA384", "CHACHA20-POLY1305"].map(
  (name) => `ECDHE-ECDSA-${name}`,
);
const MODULES = "mpm_event authz_core ssl socache_shmcb md".split(" ");

function policy(random) {
  return [
    ...random.maybe(0.3, "SSLProtocol TLSv1.2", "SSLProtocol TLSv1.3", "SSLProtocol all"),
    ...random.maybe(
      0.3,
      ...[CIPHERS[0], CIPHERS[2], `${CIPHERS[2]}:${CIPHERS[1]}`].map((list) => `SSLCipherSuite ${list}`),
    ),
    ...random.maybe(0.2, "SSLHonorCipherOrder on"),
  ];
}

function configuration(random, root, ports) {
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
    ...policy(random),
    ...NAMES.flatMap((name) => vhost(ports.https, name, ["SSLEngine on", ...policy(random)])),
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
    path: "/f.txt",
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
  return [...random.some(12, 12, secure).map(withHost), ...random.some(4, 4, plain)];
}

function ask(question) {
  return new Promise((resolve) => {
    const options = { ...question, host: "127.0.0.1", agent: false, rejectUnauthorized: false };
    (question.servername ? secureRequest : plainRequest)(options, (response) => {
      const { socket, statusCode, headers } = response.resume();
      // Of a plain request only the redirect counts: the two treat a POST to a file differently.
      if (question.servername) resolve(`${statusCode} ${socket.getProtocol()} ${socket.getCipher().name}`);
      else resolve(headers.location ? `${statusCode} ${headers.location}` : "no redirect");
    })
      .on("error", () => resolve("no handshake"))
      .end();
  });
}

const [count = 20, first = 0] = process.argv.slice(2).map(Number);
const { cert, key } = makeCertificate(NAMES);
const totals = { asked: 0, different: 0 };
for (let seed = first; seed < first + count; seed++) {
  const [random, root] = [new Random(seed), scratchFolder()];
  const ports = { http: await freePort(), https: await freePort(), closed: await freePort() };
  const text = configuration(random, root, ports);
  for (const [name, content] of Object.entries({ "httpd.conf": text, "pair.pem": cert + key, "f.txt": "f" }))
    writeFileSync(join(root, name), `${content}\n`);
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
    if (theirs === ours) continue;
    totals.different++;
    console.log(`${seed}: ${JSON.stringify(question)}\n    Apache: ${theirs}; vhostd: ${ours}`);
  }
}
console.log(`${totals.different} of ${totals.asked} exchanges differ.`);
process.exit(totals.different > 0 ? 1 : 0);
