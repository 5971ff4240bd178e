// Runs the two recipes of docs/behind-a-proxy.md, as they are written there, with the real haproxy and curl.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  findProgram,
  freePort,
  PROJECT,
  scratchFolder,
  startServer,
  VHOSTD,
  writeFiles,
} from "../lib/process.js";

const haproxy = findProgram("haproxy");
assert(haproxy, "haproxy is not installed");

const [front, back] = [await freePort(), await freePort()];
const page = readFileSync(join(PROJECT, "docs/behind-a-proxy.md"), "utf8").replace(
  /:808([01])\b/g,
  (_, digit) => (digit === "0" ? `:${front}` : `:${back}`),
);
const blocks = (language) => page.match(new RegExp(`(?<=\`\`\`${language}\\n)[^\`]+`, "g"));
const [site, protocolLine] = blocks("apache");
const [httpProxy, tcpProxy] = blocks("haproxy");
const [requests, explanation] = blocks("sh");

async function check(name, conf, proxyConf) {
  const cwd = scratchFolder();
  const files = {
    "conf/httpd.conf": conf,
    "haproxy.cfg": proxyConf,
    "htdocs/private/index.html": "the page",
  };
  writeFiles(cwd, files);
  const run = (command) =>
    execFileSync("sh", ["-c", `vhostd() { "$NODE" "$VHOSTD" "$@"; }; ${command}`], {
      cwd,
      env: { PATH: process.env.PATH, NODE: process.execPath, VHOSTD },
      encoding: "utf8",
      stdio: "pipe",
    });

  const server = await startServer([process.execPath, VHOSTD], back, { cwd });
  const proxy = await startServer([haproxy, "-f", "haproxy.cfg"], front, { cwd });
  const [admitted, refused] = requests.trim().split("\n").map(run);
  await proxy.stop();
  await server.stop();

  assert.equal(admitted, "the page");
  assert.match(refused, /403 Forbidden/);
  const log = readFileSync(join(cwd, "access.log"), "utf8").trim().split("\n");
  assert.deepEqual(log.sort(), ["127.0.0.7 via 127.0.0.1 200", "127.0.0.9 via 127.0.0.1 403"]);
  console.log(`${name}: Require ip and the log see the client`);
  return run;
}

const run = await check("X-Forwarded-For", site, httpProxy);
assert.match(run(explanation), /the client is 127\.0\.0\.7/);
await check("send-proxy-v2", site.replace(/(^RemoteIP.*\n)+/m, protocolLine), tcpProxy);
await check("send-proxy", site.replace(/(^RemoteIP.*\n)+/m, protocolLine), tcpProxy.replace("-v2", ""));
