// Follows "HTTPS with Let's Encrypt" in docs/https.md as it is written, against pebble, a test authority on loopback.
// Only the folders, the ports and the name differ. Then it renews the certificate, and has Chromium load two sites.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { connect } from "node:tls";
import { promisify } from "node:util";
import { chromium } from "playwright-core";
import { makeCertificate } from "../../test/support/certificates.js";
import { findProgram, freePort, PROJECT, scratchFolder, startServer, VHOSTD } from "../lib/process.js";

const programs = Object.fromEntries(
  ["certbot", "pebble", "pebble-challtestsrv", "curl", "chromium"].map((name) => [name, findProgram(name)]),
);
const missing = Object.keys(programs).filter((name) => !programs[name]);
if (missing.length > 0) {
  console.error(`This check needs ${missing.join(", ")}.`);
  process.exit(1);
}

const scratch = scratchFolder();
const at = (path) => join(scratch, path);
const ports = {};
for (const name of ["http", "https", "acme", "management", "dns", "dnsManagement"])
  ports[name] = await freePort();

function write(path, text, mode) {
  mkdirSync(dirname(at(path)), { recursive: true });
  writeFileSync(at(path), text, { mode });
}

async function shell(script) {
  const env = { ...process.env, PATH: `${at("bin")}:${process.env.PATH}`, no_proxy: "*", NO_PROXY: "*" };
  return (await promisify(execFile)("bash", ["-euc", script], { env, timeout: 120_000 })).stdout;
}

/** pebble, with a name server that gives 127.0.0.1 for every name. Its root certificate goes in root.pem. */
async function startAuthority() {
  const local = (name) => `127.0.0.1:${ports[name]}`;
  const { cert, key } = makeCertificate(["127.0.0.1"]);
  write("pebble.pem", cert);
  write("pebble.key", key);
  const pebble = {
    listenAddress: local("acme"),
    managementListenAddress: local("management"),
    certificate: at("pebble.pem"),
    privateKey: at("pebble.key"),
    httpPort: ports.http,
    tlsPort: ports.https,
  };
  write("pebble.json", JSON.stringify({ pebble }));
  const unused = ["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="];
  const dns = [
    programs["pebble-challtestsrv"],
    "-dns01",
    local("dns"),
    "-management",
    local("dnsManagement"),
  ];
  const env = { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "0", PEBBLE_AUTHZREUSE: "0" };
  const servers = [
    await startServer([...dns, ...unused], ports.dns),
    await startServer(
      [programs.pebble, "-config", at("pebble.json"), "-dnsserver", local("dns")],
      ports.management,
      { env },
    ),
  ];
  write(
    "root.pem",
    await shell(`${programs.curl} -fsS --cacert ${at("pebble.pem")} https://${local("management")}/roots/0`),
  );
  return servers;
}

/** The recipe's three commands, each pointed at this test's own folders and servers. */
function writeCommands() {
  write("hosts", "127.0.0.1 localhost example.test\n");
  const certbot = [
    `env REQUESTS_CA_BUNDLE=${at("pebble.pem")} ${programs.certbot} --server https://127.0.0.1:${ports.acme}/dir`,
    `--config-dir ${at("letsencrypt")} --work-dir ${at("work")} --logs-dir ${at("work")}`,
    "--non-interactive --agree-tos --register-unsafely-without-email",
  ];
  const commands = {
    vhostd: `${process.execPath} ${VHOSTD} --hosts ${at("hosts")}`,
    certbot: certbot.join(" "),
    curl: `${programs.curl} -sS --cacert ${at("root.pem")} --connect-to :443:127.0.0.1:${ports.https} --connect-to :80:127.0.0.1:${ports.http}`,
  };
  for (const [name, command] of Object.entries(commands))
    write(`bin/${name}`, `#!/bin/sh\nexec ${command} "$@"\n`, 0o755);
}

function localised(text, name) {
  return text
    .replaceAll("/srv/vhostd", at("srv"))
    .replaceAll("/etc/letsencrypt", at("letsencrypt"))
    .replaceAll("example.org", name)
    .replace(/(Listen |\*:)(80|443)\b/g, (_, before, port) => {
      const number = port === "80" ? ports.http : ports.https;
      return before === "*:" ? `*:${number}` : `Listen 127.0.0.1:${number}`;
    });
}

const page = readFileSync(join(PROJECT, "docs/https.md"), "utf8");
const recipe = /^## HTTPS with Let's Encrypt$(.*?)^## /ms.exec(page)[1];
const blocks = [...recipe.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({
  language,
  text,
}));
const configure = (text) => appendFileSync(at("srv/conf/httpd.conf"), text);
const issued = (name) => new X509Certificate(readFileSync(at(`letsencrypt/live/${name}/cert.pem`)));

async function servedSerial(servername) {
  const socket = connect({ host: "127.0.0.1", port: ports.https, servername, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  const { serialNumber } = socket.getPeerX509Certificate();
  socket.destroy();
  return serialNumber;
}

/** A reload is done a moment after its signal. Then 20 connections in a row, to any worker, must show the new one. */
async function assertServesIssued(name) {
  const { serialNumber } = issued(name);
  for (let inARow = 0, tries = 0; inARow < 20; tries++) {
    assert.ok(tries < 200, `${name} is not served with the certificate that was issued last`);
    inARow = (await servedSerial(name)) === serialNumber ? inARow + 1 : await delay(100, 0);
  }
}

async function followRecipe() {
  write("srv/conf/httpd.conf", "");
  write("srv/htdocs/index.html", "<h1>example.test</h1>");
  let output = "";
  for (const { language, text } of blocks) {
    if (language === "apache") configure(localised(text, "example.test"));
    else output = await shell(localised(text, "example.test"));
  }
  assert.match(output, /<h1>example.test<\/h1>$/);
  assert.equal(await shell("curl -L http://www.example.test/"), "<h1>example.test</h1>");
  console.log("ok  certbot --webroot got a certificate through vhostd, and curl verified it");
}

async function renew() {
  const before = issued("example.test").serialNumber;
  await shell("certbot renew --force-renewal --no-random-sleep-on-renew");
  assert.notEqual(issued("example.test").serialNumber, before);
  await assertServesIssued("example.test");
  assert.equal(await shell("curl https://www.example.test/"), "<h1>example.test</h1>");
  console.log("ok  a renewal's hook reloaded vhostd, and curl verified the new chain");
}

async function addSecondSite() {
  const name = "second.test";
  const [plain, secure] = recipe.match(/^<VirtualHost.*?^<\/VirtualHost>\n/gms);
  const vhost = (text) => localised(text, name).replace("\n", "\nDocumentRoot second\n");
  const reload = `vhostd -d ${at("srv")} -k graceful`;
  write("srv/second/index.html", `<h1>${name}</h1>`);
  configure(vhost(plain));
  await shell(
    `${reload}; certbot certonly --webroot -w ${at("srv/second")} -d ${name} -d www.${name} --key-type rsa`,
  );
  configure(vhost(secure));
  await shell(reload);
  await assertServesIssued(name);
}

async function browse(names) {
  // Chromium has no flag for a root of one's own, but it can be told to trust these keys and no others.
  const pins = names.map((name) =>
    createHash("sha256")
      .update(issued(name).publicKey.export({ type: "spki", format: "der" }))
      .digest("base64"),
  );
  const args = [
    "--no-proxy-server",
    "--disable-background-networking",
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND",
    `--ignore-certificate-errors-spki-list=${pins.join()}`,
  ];
  const browser = await chromium.launch({ executablePath: programs.chromium, args });
  try {
    const tab = await browser.newPage();
    for (const name of [...names, ...names]) {
      const { subjectName, protocol } = await (
        await tab.goto(`https://${name}:${ports.https}/`)
      ).securityDetails();
      assert.deepEqual([await tab.textContent("h1"), subjectName, protocol], [name, name, "TLS 1.3"]);
    }
  } finally {
    await browser.close();
  }
  console.log("ok  Chromium loaded two HTTPS sites on one port, each with its own certificate");
}

writeCommands();
const servers = await startAuthority();
try {
  await followRecipe();
  await renew();
  await addSecondSite();
  await browse(["example.test", "second.test"]);
} finally {
  if (existsSync(at("srv/logs/httpd.pid"))) await shell(`vhostd -d ${at("srv")} -k stop`);
  for (const server of servers) await server.stop();
}
