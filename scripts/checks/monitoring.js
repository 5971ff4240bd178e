// Has the tools of docs/monitoring.md and docs/logs.md read a running server: the Apache exporter, promtool and fail2ban.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { certificateFiles, sslLines } from "../../test/support/certificates.js";
import {
  fetchFrom,
  findProgram,
  freePort,
  scratchFolder,
  startServer,
  VHOSTD,
  writeFiles,
} from "../lib/process.js";

const [exporter, promtool, fail2ban] = ["prometheus-apache-exporter", "promtool", "fail2ban-regex"].map(
  (name) => findProgram(name) ?? assert.fail(`${name} is not installed`),
);
const root = scratchFolder();
const [port, tlsPort, deadPort, exporterPort] = [
  await freePort(),
  await freePort(),
  await freePort(),
  await freePort(),
];
const files = {
  ...certificateFiles({ site: ["a.test"] }),
  "htdocs/f": "x".repeat(2000),
  users: "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=\n",
  "conf/httpd.conf": `VhostRules 2.4
ServerName a.test
Listen 127.0.0.1:${port}
Listen 127.0.0.1:${tlsPort}
Workers 2
ErrorLog errors
ErrorLogFormat apache
LogLevel debug
RemoteIPHeader X-Client
RemoteIPInternalProxy 127.0.0.1
ProxyPass /app http://127.0.0.1:${deadPort}
ProxyPassMatch ^/to/(\\d+)$ http://127.0.0.$1:${deadPort}/
<Location /server-status>
    SetHandler server-status
    Require local
</Location>
<Location /closed>
    Require all denied
</Location>
<Location /old>
    Deny from all
</Location>
<Location /login>
    AuthType Basic
    AuthName x
    AuthUserFile users
    Require user boss
</Location>
<VirtualHost *:${port}>
</VirtualHost>
<VirtualHost *:${tlsPort}>
${sslLines("site")}
</VirtualHost>`,
};
writeFiles(root, files);
const server = await startServer([process.execPath, VHOSTD, "-d", root], tlsPort);
const text = async (on, path) => `${(await fetchFrom(on, "a.test", path)).body}`;

for (const path of ["/f", "/f", "/f", "/none", "/app"]) await fetchFrom(port, "stranger.test", path);
const scrapeUri = `--scrape_uri=http://127.0.0.1:${port}/server-status/?auto`;
await startServer([exporter, scrapeUri, `--telemetry.address=127.0.0.1:${exporterPort}`], exporterPort, {
  env: {},
});
const exported = await text(exporterPort, "/metrics");
for (const line of [
  "up 1",
  "accesses_total 5",
  "sent_kilobytes_total [67]",
  'workers{state="busy"} 1',
  "uptime_seconds_total \\d+",
])
  assert.match(exported, new RegExp(`^apache_${line}$`, "m"));
console.log("ok  the Apache exporter reads ?auto");

await fetchFrom(port, "a.test", "/to/77");
const metrics = await text(port, "/server-status?metrics");
execFileSync(promtool, ["check", "metrics"], { input: metrics });
assert(metrics.includes(`vhostd_requests_total{vhost="a.test",address="*:${port}",code="4xx"} 1\n`));
assert(metrics.includes(`vhostd_backend_up{backend="127.0.0.1:${deadPort}"} 0\n`));
assert.match(metrics, /^vhostd_certificate_expiry_timestamp_seconds\{name="a.test".* \d{10}$/m);
assert.doesNotMatch(metrics, /stranger|127\.0\.0\.77/);
console.log("ok  promtool passes ?metrics, and no label is a client's");

function visit(client, path, login, headers = {}) {
  const options = {
    host: "127.0.0.1",
    port,
    path,
    auth: login,
    agent: false,
    headers: { "x-client": client, ...headers },
  };
  return new Promise((resolve, reject) =>
    request(options, (response) => response.resume().on("end", resolve))
      .on("error", reject)
      .end(),
  );
}

const offences = [
  ["192.0.2.1", "/closed"],
  ["192.0.2.2", "/old"],
  ["192.0.2.3", "/login", "ann:wrong"],
  ["192.0.2.4", "/login", "ann:test"],
  ["192.0.2.5", "/login", "bob:test"],
  ["192.0.2.6", "/login", "`a b:test"],
  ["2001:db8::7", "/closed"],
];
for (const offence of offences) await visit(...offence);

// Each of these tries to have 198.51.100.1 banned. Only the last two are offences, and they are the sender's.
const tail = "[client 198.51.100.1:1] AH01630: client denied by server configuration: /";
const forged = `[Mon Jan 05 10:00:00.000000 2026] [authz_core:error] [pid 1:tid 1] ${tail}`;
for (const before of ["", "\n", "\r", "\r\n", "\u2028", "\x85"])
  await visit("192.0.2.8", `/${encodeURI(before + forged)}`);
await visit("192.0.2.8", "/none", undefined, { referer: forged });
await visit("192.0.2.8", "/login");
await visit("192.0.2.9", `/closed/${encodeURI(`\n${forged}`)}`, undefined, { referer: forged });
await visit("192.0.2.10", "/login", `x\n${forged.replaceAll(":", ".")}:x`);
await server.stop();

const log = join(root, "errors");
const banned = execFileSync(fail2ban, ["--usedns=no", "--out=ip", log, "apache-auth"], { encoding: "utf8" });
const expected = [...offences.map(([client]) => client), "192.0.2.9", "192.0.2.10"];
assert.deepEqual(banned.trim().split("\n").sort(), expected.sort(), readFileSync(log, "utf8"));
console.log("ok  fail2ban's apache-auth finds each offender, and nobody else");
process.exit(0);
