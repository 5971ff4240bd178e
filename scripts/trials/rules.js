// Rules that are large or slow: what they cost in memory, and that ordinary visitors do not pay for them. Linux only.
import assert from "node:assert/strict";
import { Agent, get } from "node:http";
import { setTimeout as delay } from "node:timers/promises";
import { freePort, megabytes, scratchFolder, startServer, VHOSTD, writeFiles } from "../lib/process.js";

const root = scratchFolder();
const agent = new Agent({ keepAlive: true });
const times = (count, make) => Array.from({ length: count }, (_, number) => make(number));

const write = (name, text) => writeFiles(root, { [name]: text });

function ask({ port }, path, headers) {
  return new Promise((resolve, reject) => {
    get({ host: "127.0.0.1", port, path, headers, agent }, (response) =>
      response.resume().on("end", () => resolve(response)),
    ).on("error", reject);
  });
}

function assertPeakUnder({ pid }, limit) {
  const peak = megabytes(pid, "status", "VmHWM");
  assert.ok(peak < limit, `the server took ${peak} MB`);
  return `${peak.toFixed(0)} MB at the peak, of ${limit} allowed`;
}

async function trial(title, lines, run) {
  if (process.argv[2] && !title.includes(process.argv[2])) return;
  const port = await freePort();
  write("httpd.conf", `Listen 127.0.0.1:${port}\nServerName localhost\nMaxKeepAliveRequests 0\n${lines}`);
  const server = await startServer([process.execPath, VHOSTD, "-X", "-d", root, "-f", "httpd.conf"], port);
  console.log(`ok  ${title}: ${await run(server)}`);
  assert.equal(await server.stop(), 0);
}

write("htdocs/page.txt", "page");

await trial("200 folders, each with a .htaccess of 1,000 rules", "", async (server) => {
  for (let folder = 0; folder < 200; folder++) {
    const rule = (number) => `RewriteRule ^old-${folder}/page-${number}/(.*)$ /new/${number}/$1 [R=301,L]`;
    write(`htdocs/${folder}/.htaccess`, ["RewriteEngine On", ...times(1000, rule)].join("\n"));
    write(`htdocs/${folder}/page.txt`, "page");
  }
  await delay(50);
  const means = [];
  for (let pass = 0; pass < 3; pass++) {
    const began = performance.now();
    for (let folder = 0; folder < 200; folder++) {
      assert.equal((await ask(server, `/${folder}/page.txt`)).statusCode, 200);
      assert.equal((await ask(server, `/${folder}/old-${folder}/page-99${pass}/x`)).statusCode, 301);
    }
    means.push(((performance.now() - began) / 400).toFixed(1));
  }
  // Each of these holds the words of 200 rules, which then have to be compiled.
  for (let folder = 0; folder < 200; folder++) {
    const words = times(200, (number) => `old-${folder}/page-${number}/`).join("");
    assert.equal((await ask(server, `/${folder}/x${words}`)).statusCode, 404);
  }
  return `${assertPeakUnder(server, 250)}; ${means.join(", ")} ms a request in three passes`;
});

const BIG_MAP = times(1_000_000, (number) => `old/page-${number} /new/${number}`).join("\n");
write("big.map", "");

await trial(
  "A rewrite map of a million lines, edited ten times",
  "RewriteEngine On\nRewriteMap big txt:big.map\nRewriteRule ^/(.*) ${big:$1} [R]",
  async (server) => {
    for (let edit = 0; edit <= 10; edit++) {
      write("big.map", `${BIG_MAP}\nlast /edit/${edit}\n`);
      await delay(100);
      assert.match((await ask(server, "/last")).headers.location, new RegExp(`/edit/${edit}$`));
      assert.match((await ask(server, "/old/page-765432")).headers.location, /\/new\/765432$/);
    }
    return assertPeakUnder(server, 220);
  },
);

await trial(
  "Ordinary visitors beside a flood of slow matches",
  String.raw`RewriteEngine On
RewriteCond %{HTTP:X-Slow} ^(a+)+\1b [OR]
RewriteCond %{HTTP_USER_AGENT} ^.*(${times(60, (number) => `robot${number}`).join("|")}).*$ [NC]
RewriteRule ^ - [G]
RewriteCond %{HTTP_COOKIE} (^|;\s*)lang=([^;]+)
RewriteRule ^/$ /%2.txt`,
  async (server) => {
    const counts = { slow: {}, ordinary: {} };
    const end = Date.now() + 4000;
    let number = 0;
    const client = async (kind, headers) => {
      while (Date.now() < end) {
        const { statusCode } = await ask(server, "/", headers());
        counts[kind][statusCode] = (counts[kind][statusCode] ?? 0) + 1;
      }
    };
    const visitor = () => ({
      "user-agent": `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${number++}`,
      cookie: `${`_id=${"x".repeat(50)}; `.repeat(25)}lang=page`,
    });
    await Promise.all([
      ...times(10, () => client("slow", () => ({ "x-slow": `${"a".repeat(4000)}!b` }))),
      ...times(10, () => client("ordinary", visitor)),
    ]);
    assert.deepEqual([Object.keys(counts.ordinary), Object.keys(counts.slow)], [["200"], ["403"]]);
    assert.ok(counts.ordinary[200] > 10 * counts.slow[403], "the slow matches held up the others");
    return `${counts.ordinary[200]} were served and none refused, beside ${counts.slow[403]} slow ones`;
  },
);
agent.destroy();
