// Follows the README's "Serve your sites" and then docs/https.md as they are written, against pebble. It runs as root in
// namespaces of its own, with loopback alone, so that ports 80 and 443 and the system's folders are its own.
import assert from "node:assert/strict";
import { execFile, spawn, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { connect } from "node:tls";
import { promisify } from "node:util";
import { chromium } from "playwright-core";
import { codeBlocks } from "../lib/markdown.js";
import { requirePrograms, startPebble } from "../lib/pebble.js";
import { family, findProgram, PROJECT, scratchFolder, VHOSTD } from "../lib/process.js";

requirePrograms(..."certbot pebble curl chromium openssl logrotate unshare setpriv ip".split(" "));
if (process.argv[2] !== "--inside") {
  const inside = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"];
  const [program, ...args] = [
    ...(process.getuid() === 0 ? [] : ["sudo"]),
    ...inside,
    ...process.argv,
    "--inside",
  ];
  process.exit(spawnSync(program, args, { stdio: "inherit" }).status ?? 1);
}

const home = scratchFolder();
const env = { PATH: `${home}/bin:${process.env.PATH}:/usr/sbin`, HOME: home, LANG: "C.UTF-8" };

function write(path, text, mode) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
}

async function shell(script) {
  return (await promisify(execFile)("bash", ["-euc", script], { env, cwd: home, timeout: 120_000 })).stdout;
}

const fetched = (url, flags = "") =>
  shell(`curl --retry 30 --retry-delay 1 --retry-all-errors ${flags} ${url}`);

/** The blocks of one language under a heading. */
function recipe(page, heading, language = "sh") {
  const parts = readFileSync(join(PROJECT, page), "utf8").split(/^(?=##? [A-Z])/m);
  return codeBlocks(
    parts.find((part) => part.replace(/^#+ /, "").startsWith(heading)),
    language,
  );
}

const steps = (heading, language) => recipe("docs/https.md", heading, language);

/** For a recipe whose last command serves until Ctrl-C. */
async function whileServing(script, check) {
  const child = spawn("bash", ["-euc", script], { env, cwd: home, detached: true, stdio: "ignore" });
  await check(child.pid);
  process.kill(-child.pid, "SIGINT");
  await once(child, "exit");
}

async function prepareMachine() {
  const names =
    "example.org shop.example.org www.shop.example.org example.net example.localhost stranger.test";
  write(`${home}/hosts`, `127.0.0.1 localhost ${names}\n`);
  await shell(`ip link set lo up; mount --bind hosts /etc/hosts
    for folder in /srv /var/lib /var/log /etc/letsencrypt /etc/systemd/system /etc/logrotate.d; do
      mount -t tmpfs -o mode=755 tmpfs $folder
    done`);
  const pebble = await startPebble({ httpPort: 80, tlsPort: 443 });
  Object.assign(env, { NODE_EXTRA_CA_CERTS: pebble.ownFile, REQUESTS_CA_BUNDLE: pebble.ownFile });
  // The commands are the real ones, with pebble named as the authority. In place of systemd, the unit's
  // commands are run with the unit's capabilities.
  const commands = {
    vhostd: `case "$*" in *--agree-tos*) set -- "$@" --acme ${pebble.url};; esac; exec ${process.execPath} ${VHOSTD} "$@"`,
    certbot: `exec ${findProgram("certbot")} --server ${pebble.url} -n --agree-tos --register-unsafely-without-email "$@"`,
    curl: `exec ${findProgram("curl")} -sS --cacert ${pebble.rootFile} "$@"`,
    systemctl: `unit() { sed -n "s/^$1=//p" /etc/systemd/system/vhostd.service; }
      run() { umask "$(unit UMask)"; setpriv --bounding-set "-all$(unit CapabilityBoundingSet | sed 's/ *CAP_/,+/g' | tr A-Z a-z)" "$@"; }
      case $1 in enable) run $(unit ExecStart) --daemon;; reload) run $(unit ExecReload);; esac`,
  };
  for (const [name, text] of Object.entries(commands))
    write(`${home}/bin/${name}`, `#!/bin/sh\n${text}\n`, 0o755);
  write(`${home}/public/index.html`, "<h1>public</h1>");
  return pebble;
}

async function certificateOf(servername) {
  const socket = connect({ host: "127.0.0.1", port: 443, servername, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  const certificate = socket.getPeerX509Certificate();
  socket.destroy();
  return certificate;
}

async function oneCommand(pebble) {
  const [command] = steps("HTTPS");
  await whileServing(command, async (pid) => {
    assert.equal(
      await fetched("http://example.org/", "-L -w ' %{url_effective} %{http_version}'"),
      "<h1>public</h1> https://example.org/ 2",
    );
    assert.equal(
      await fetched("http://127.0.0.1/", "-L -w %{scheme}").then((text) => text.toLowerCase()),
      "<h1>public</h1>https",
    );
    assert.match(await fetched("https://example.org/", "-I"), /strict-transport-security: max-age=15768000/);
    assert.doesNotMatch(readFileSync(`/proc/${family(pid).at(-1)}/status`, "utf8"), /^Uid:\s0/m);
  });
  await whileServing(`${command.trim()} --spa`, async () => {
    assert.equal(await fetched("https://example.org/a/route"), "<h1>public</h1>");
  });
  await whileServing(`${command.trim()} --proxy 8080`, async () => {
    assert.equal(await fetched("https://example.org/index.html"), "<h1>public</h1>");
    assert.match(await fetched("https://example.org/hello.txt"), /Hello from the main server/);
  });
  assert.equal(pebble.orders(), 1);
  console.log(
    "ok  the one command got a certificate, redirected and spoke HTTP/2, and kept it for --spa and --proxy",
  );
}

async function severalSites() {
  let output = "";
  for (const script of steps("A server for several sites")) output = await shell(script);
  assert.match(output, /It works.\n$/);
  write("/srv/www/htdocs/example.org/.env", "secret");
  write("/srv/www/htdocs/example.org/folder/file", "");
  const status = (url) => shell(`curl -k -o /dev/null -w '%{http_code}' ${url}`);
  const urls = ["http://stranger.test/", "https://stranger.test/example.org/", "https://127.0.0.1/"];
  for (const url of urls) assert.equal(await status(url), "404", url);
  for (const path of [".env", "folder/"])
    assert.equal(await status(`https://example.org/${path}`), "403", path);
  assert.match(await shell("vhostd -d /srv/www -k status"), /example\.org/);
  await shell("logrotate -f -s state /etc/logrotate.d/vhostd");
  for (let tries = 0; !existsSync("/srv/www/logs/access.log"); tries++)
    assert.ok(tries < 500 && (await status(urls[0])));
  assert.match(
    readFileSync("/srv/www/logs/access.log.1", "utf8"),
    /^example.org:443 .*"GET \/.env HTTP\/2.0" 403/m,
  );
  console.log(
    "ok  init --production served a site from one line, refused the rest, and had its logs rotated",
  );
}

async function ownConfiguration() {
  const [lines] = steps("Let's Encrypt in your own", "apache");
  const [hsts] = steps("HSTS", "apache");
  write("/srv/www/conf/sites/shop.conf", lines.replace("    DocumentRoot", `${hsts}$&`));
  await shell("vhostd -d /srv/www -t --strict; systemctl reload vhostd");
  assert.equal(await fetched("http://www.shop.example.org/", "-L"), "It works.\n");
  const policies = (await fetched("https://shop.example.org/", "-I")).match(
    /(?<=strict-transport-security: ).*/g,
  );
  assert.deepEqual(policies, ["max-age=63072000; includeSubDomains"]);
  console.log("ok  a reload added an MDomain, with its own HSTS");
}

async function withCertbot() {
  write("/srv/www/conf/sites/example.net.conf", steps("With certbot", "apache")[0]);
  await shell(steps("With certbot")[0]);
  write("/srv/www/htdocs/example.net/index.html", "certbot's");
  assert.equal(await shell("curl -L http://example.net/"), "certbot's");
  const before = await certificateOf("example.net");
  await shell("certbot renew --force-renewal --no-random-sleep-on-renew");
  for (let count = 0; count < 20; count++)
    assert.notEqual((await certificateOf("example.net")).serialNumber, before.serialNumber);
  console.log("ok  certbot got a certificate through vhostd, and its hook put the renewal in use");
}

async function browse(pages) {
  // Chromium has no flag for a root of one's own, but it can be told to trust these keys and no others.
  const pin = async (name) =>
    createHash("sha256")
      .update((await certificateOf(name)).publicKey.export({ type: "spki", format: "der" }))
      .digest("base64");
  const pins = await Promise.all(Object.keys(pages).map(pin));
  const args = ["--no-proxy-server", `--ignore-certificate-errors-spki-list=${pins.join()}`];
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args });
  try {
    const tab = await browser.newPage();
    for (const [name, text] of Object.entries(pages)) {
      const { protocol } = await (await tab.goto(`https://${name}/`)).securityDetails();
      assert.deepEqual([await tab.innerText("body"), protocol], [text, "TLS 1.3"]);
    }
  } finally {
    await browser.close();
  }
  console.log("ok  Chromium loaded two HTTPS sites on one port, each with its own certificate");
}

const pebble = await prepareMachine();
await shell(recipe("README.md", "Serve your sites").find((script) => script.includes("vhostd init")));
await oneCommand(pebble);
await severalSites();
await ownConfiguration();
await withCertbot();
await browse({ "example.org": "It works.", "example.net": "certbot's" });
await whileServing(steps("A self-signed")[0], async () => {
  assert.equal(await fetched("https://localhost:8443/", "--cacert cert.pem"), "<h1>public</h1>");
});
assert.equal(await shell("curl http://example.localhost:8080/"), "It works.\n");
assert.match(readFileSync(`${home}/www/logs/access_log`, "utf8"), /GET \/hello.txt/);
console.log("ok  a self-signed certificate served, and the README's site still does");
// The daemons end with the namespace, whose first process this is.
process.exit(0);
