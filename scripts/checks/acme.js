// Checks certificates by ACME, with the built server against pebble on loopback. Give words to run only the cases that
// have them. RELEASE_BUILDS names a folder that keeps the build of an earlier release between runs.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { get } from "node:https";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { requirePrograms, startPebble } from "../lib/pebble.js";
import { family, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { buildRelease, isShallowClone, releaseProgram } from "../lib/releases.js";

requirePrograms("pebble", "pebble-challtestsrv", "curl");
const IS_ROOT = process.getuid() === 0;
const FIRST_RELEASE_WITH_ACME = "e890003";
const USER = IS_ROOT ? "User nobody" : "";

async function until(what, holds, seconds = 60) {
  for (const end = Date.now() + seconds * 1000; !(await holds()); await delay(100))
    assert.ok(Date.now() < end, `Waited in vain until ${what}`);
}

/** A server root with a vhost on both ports for each list of names. Plain HTTP is closed to all, but for challenges. */
function site(pebble, ports, domains, lines = "") {
  const root = scratchFolder();
  const vhosts = domains.flatMap(([name, ...aliases]) => {
    const names = [`ServerName ${name}`, ...aliases.map((alias) => `ServerAlias ${alias}`)].join("\n");
    return [
      `MDomain ${name}`,
      `<VirtualHost *:${ports.httpPort}>\n${names}\n<Location />\nRequire all denied\n</Location>\n</VirtualHost>`,
      `<VirtualHost *:${ports.tlsPort}>\n${names}\n</VirtualHost>`,
    ];
  });
  const head = `VhostRules 2.4\nListen 127.0.0.1:${ports.httpPort}\nListen 127.0.0.1:${ports.tlsPort} https
    ServerName localhost\nErrorLog error.log\nWorkers 2\n${USER}
    MDCertificateAuthority ${pebble.url}\nMDCACertificateFile ${pebble.ownFile}\nMDCertificateAgreement accepted
    MDContactEmail admin@example.test\nMDPortMap http:${ports.httpPort} https:${ports.tlsPort}`;
  mkdirSync(join(root, "htdocs"));
  writeFileSync(join(root, "htdocs/index.html"), "hello");
  writeFileSync(join(root, "httpd.conf"), [head, lines, ...vhosts, ""].join("\n"));
  const command = [process.execPath, VHOSTD, "-d", root, "-f", "httpd.conf"];

  /** Gets the page on a new connection, which must verify, and returns the certificate's serial number. */
  const visit = (servername, options) =>
    new Promise((resolve, reject) => {
      const headers = { host: servername };
      const request = {
        host: "127.0.0.1",
        port: ports.tlsPort,
        servername,
        headers,
        ca: pebble.root,
        agent: false,
      };
      get({ ...request, ...options }, (response) => {
        const { serialNumber } = response.socket.getPeerCertificate();
        const check = (body) =>
          `${body}` === "hello" ? resolve(serialNumber) : reject(new Error(`${body}`));
        response.toArray().then(check, reject);
      }).on("error", reject);
    });

  const log = () => readFileSync(join(root, "error.log"), "utf8");

  return {
    root,
    visit,
    start: (...flags) => startServer([...command, ...flags], ports.tlsPort),
    startRelease: (program) => startServer(command.with(1, program), ports.tlsPort),
    run: (...flags) => execFileSync(command[0], [...command.slice(1), ...flags], { encoding: "utf8" }),
    log,
    served: (name, options) =>
      until(`${name} is served`, () => visit(name, options).catch(() => false)).catch((error) =>
        assert.fail(`${error.message}. The log:\n${log()}`),
      ),
  };
}

async function firstOrder(pebble, ports, challenge, ...flags) {
  const { start, served, visit, root } = site(
    pebble,
    ports,
    [["a.test", "www.a.test"]],
    `MDCAChallenges ${challenge}`,
  );
  const server = await start(...flags);
  await served("a.test");
  await delay(200);
  for (let count = 0; count < 20; count++) await visit("www.a.test");
  for (const name of readdirSync(join(root, "md"), { recursive: true }))
    assert.equal(statSync(join(root, "md", name)).mode & 0o077, 0, `${name} is open to others`);
  assert.equal(pebble.orders(), 1);
  await server.stop();
}

async function renewalUnderLoad(pebble, ports, ...flags) {
  const { start, served, visit, log } = site(pebble, ports, [["a.test"]], "MDRenewWindow 90%");
  const server = await start(...flags);
  await served("a.test");
  await delay(200);
  const serials = [];
  const end = Date.now() + 60_000;
  const load = async () => {
    while (new Set(serials).size < 3 && Date.now() < end) serials.push(await visit("a.test"));
  };
  await Promise.all(Array.from({ length: 4 }, load));
  assert.equal(new Set(serials).size, 3);
  assert.doesNotMatch(log(), /Reloaded|Cannot/);
  await server.stop();
  return `${serials.length} requests over two renewals`;
}

/** Stands in front of pebble, so that it can be taken away and counts who comes. */
function relayTo(pebble) {
  const relay = createServer((client) => {
    relay.visits++;
    const far = connect(pebble.port, "127.0.0.1").on("error", () => client.destroy());
    client
      .on("error", () => far.destroy())
      .pipe(far)
      .pipe(client);
  });
  return Object.assign(relay.unref(), { visits: 0 });
}

const BINDING = { "kid-1": Buffer.from("a secret that is long enough for HS256").toString("base64url") };

/** Each case has a name, a function that checks it, and any settings for pebble. */
const CASES = {
  "a first order by http-01": [(...given) => firstOrder(...given, "http-01")],
  "a first order by tls-alpn-01": [(...given) => firstOrder(...given, "tls-alpn-01")],
  "a first order by tls-alpn-01 under -X": [(...given) => firstOrder(...given, "tls-alpn-01", "-X")],
  "renewals under load lose no request": [renewalUnderLoad, { certificateValidityPeriod: 40 }],
  "nor under -X": [(...given) => renewalUnderLoad(...given, "-X"), { certificateValidityPeriod: 40 }],

  "a reload adds the first domain, after -X has given up root": [
    async (pebble, ports) => {
      const { start, served, root } = site(pebble, ports, []);
      const server = await start("-X");
      const vhost = `<VirtualHost *:${ports.tlsPort}>\nServerName a.test\n</VirtualHost>`;
      appendFileSync(join(root, "httpd.conf"), `MDomain a.test\n${vhost}\n`);
      process.kill(server.pid, "SIGHUP");
      await served("a.test");
      await server.stop();
    },
  ],

  "an authority that is down and then back, and a restart that orders nothing": [
    async (pebble, ports) => {
      const port = await freePort();
      const lines = `MDCertificateAuthority https://127.0.0.1:${port}/dir\nMDRetryDelay 1s`;
      const { start, served, visit, log, run } = site(pebble, ports, [["a.test"]], lines);
      let server = await start();
      await until("the outage is logged", () => /Cannot reach.*connection refused/.test(log()));
      const relay = relayTo(pebble).listen(port, "127.0.0.1");
      await served("a.test");
      await until(
        "it is recorded",
        () => JSON.parse(run("-S", "--json")).managedDomains[0].state === "valid",
      );
      const serial = await visit("a.test");
      await server.stop();

      relay.visits = 0;
      server = await start();
      assert.equal(await visit("a.test"), serial);
      assert.match(
        run("-S").replace(/\s+/g, " "),
        /a.test has a valid certificate; the next renewal is at 20/,
      );
      run("-t", "--strict");
      run("explain", `https://a.test:${ports.tlsPort}/`, "--via", `127.0.0.1:${ports.tlsPort}`);
      // A worker that starts later has the certificate too.
      for (const pid of family(server.pid).slice(1)) process.kill(pid, "SIGKILL");
      await served("a.test");
      assert.deepEqual([relay.visits, pebble.orders()], [0, 1]);
      await server.stop();
    },
  ],

  "50 names, of which one fails and backs off across a restart": [
    async (pebble, ports) => {
      const names = Array.from({ length: 50 }, (_, index) => `site${index}.test`);
      const [bad, ...good] = names;
      pebble.point(bad, "127.0.0.9");
      const { start, served, log } = site(
        pebble,
        ports,
        names.map((name) => [name]),
      );
      let server = await start();
      for (const name of good) await served(name);
      await until("both challenges have failed", () =>
        log().includes(`${bad} failed the challenge tls-alpn-01`),
      );
      assert.match(log(), /site0.test failed the challenge http-01.*port 80 is open/);
      await server.stop();
      server = await start();
      await delay(2500);
      assert.equal(pebble.orders(), 49 + 2);
      await server.stop();
    },
  ],

  "an alias that fails does not hold up its site, with two keys and an account binding": [
    async (pebble, ports) => {
      pebble.point("www.a.test", "127.0.0.9");
      const lines = `MDExternalAccountBinding kid-1 ${BINDING["kid-1"]}\nMDPrivateKeys secp384r1 RSA 2048`;
      const { start, served, visit } = site(pebble, ports, [["a.test", "www.a.test"], ["b.test"]], lines);
      const server = await start();
      await served("a.test");
      await assert.rejects(visit("www.a.test"), /altnames/);
      for (const sigalgs of ["ECDSA+SHA384", "RSA-PSS+SHA256"]) await served("b.test", { sigalgs });
      await server.stop();
    },
    { externalAccountBindingRequired: true, externalAccountMACKeys: BINDING },
  ],

  "a store that an earlier release wrote goes on, with its account, after the binding is removed": [
    async (pebble, ports) => {
      if (isShallowClone()) return "skipped, as a shallow clone lacks the release";
      const builds = process.env.RELEASE_BUILDS ?? scratchFolder();
      buildRelease(builds, FIRST_RELEASE_WITH_ACME);
      const binding = `MDExternalAccountBinding kid-1 ${BINDING["kid-1"]}`;
      const { start, startRelease, served, visit, root, run } = site(pebble, ports, [["a.test"]], binding);
      const release = await startRelease(releaseProgram(builds, FIRST_RELEASE_WITH_ACME));
      await served("a.test");
      const serial = await visit("a.test");
      await release.stop();

      run("-t", "--strict");
      const file = join(root, "httpd.conf");
      for (const [name, line] of [
        ["b.test", binding],
        ["c.test", ""],
      ]) {
        const vhost = `<VirtualHost *:${ports.tlsPort}>\nServerName ${name}\n</VirtualHost>`;
        writeFileSync(
          file,
          `${readFileSync(file, "utf8").replace(binding, line)}MDomain ${name}\n${vhost}\n`,
        );
        const server = await start();
        await served(name);
        assert.equal(await visit("a.test"), serial);
        await server.stop();
      }
      assert.deepEqual([pebble.accounts(), pebble.orders()], [1, 3]);
    },
    { externalAccountBindingRequired: true, externalAccountMACKeys: BINDING },
  ],

  "two servers on one store order once, and either answers": [
    async (pebble, ports) => {
      const lines = `MDStoreDir ${join(scratchFolder(), "md")}`;
      const domains = [["a.test"], ["b.test"], ["c.test"]];
      // The authority reaches only the second.
      const hidden = site(pebble, { httpPort: await freePort(), tlsPort: await freePort() }, domains, lines);
      const sites = [hidden, site(pebble, ports, domains, lines)];
      const servers = await Promise.all(sites.map(({ start }) => start("-X")));
      for (const { served } of sites) for (const [name] of domains) await served(name);
      for (const { log } of sites) assert.doesNotMatch(log(), /Cannot/);
      assert.equal(pebble.orders(), 3);
      for (const server of servers) await server.stop();
    },
  ],

  "kill -9 at any moment leaves a store that opens": [
    async (pebble, ports) => {
      const domains = Array.from({ length: 12 }, (_, index) => [`site${index}.test`]);
      const { start, served, log } = site(pebble, ports, domains);
      for (let round = 0; round < 6; round++) {
        const server = await start("-X");
        await delay(300 + 250 * round + Math.random() * 250);
        process.kill(server.pid, "SIGKILL");
        await server.stop();
      }
      const server = await start("-X");
      for (const [name] of domains) await served(name);
      assert.doesNotMatch(log(), /acme-store|certificate store/);
      await server.stop();
    },
  ],

  "a full disk keeps the old certificate, and renews once there is room": [
    async (pebble, ports) => {
      const disk = scratchFolder();
      if (spawnSync("mount", ["-t", "tmpfs", "-o", "size=256k", "tmpfs", disk]).status !== 0)
        return "skipped, as it may not mount one";
      try {
        const { start, served, visit, log } = site(
          pebble,
          ports,
          [["a.test"]],
          `MDStoreDir ${disk}\nMDRenewWindow 90%`,
        );
        const server = await start();
        await served("a.test");
        await until("it is recorded", () => existsSync(join(disk, "certificates/a.test/state.json")));
        assert.throws(() => writeFileSync(join(disk, "filler"), Buffer.alloc(2 ** 20)), /ENOSPC/);
        await until("the full disk is logged", () => log().includes("no space left"));
        const serial = await visit("a.test");
        assert.equal(pebble.orders(), 1);
        rmSync(join(disk, "filler"));
        await until("it is renewed", async () => (await visit("a.test")) !== serial);
        await server.stop();
      } finally {
        spawnSync("umount", ["-l", disk]);
      }
    },
    { certificateValidityPeriod: 50 },
  ],
};

const words = process.argv.slice(2).join(" ");
const waiting = Object.entries(CASES).filter(([name]) => name.includes(words));
// They mostly wait, so a few run at once.
await Promise.all(
  Array.from({ length: 3 }, async () => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const [name, [check, settings]] = next;
      const ports = { httpPort: await freePort(), tlsPort: await freePort() };
      const pebble = await startPebble({ ...ports, ...settings });
      const remark = await check(pebble, ports).catch((cause) => Promise.reject(new Error(name, { cause })));
      console.log(`ok  ${name}${remark ? `: ${remark}` : ""}`);
      await pebble.stop();
    }
  }),
);
