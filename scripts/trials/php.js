// PHP's trials, with a real pool: memory and descriptors under large bodies, and more clients than its queue holds.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import { startPhpFpm } from "../lib/php-fpm.js";
import { fetchFrom, scratchFolder } from "../lib/process.js";
import { assertDescriptorsReturn, assertGrowthUnder, trialIn } from "../lib/trial.js";

const GIB = 2 ** 30;
const BLOCK = 2 ** 16;
const FILES = {
  small: "small",
  "huge.php": `<?php $block = str_repeat('x', ${BLOCK}); for ($at = 0; $at < ${GIB / BLOCK}; $at++) echo $block;`,
  "count.php": `<?php $in = fopen('php://input', 'r'); for ($n = 0; !feof($in); ) $n += strlen(fread($in, ${BLOCK})); echo $n;`,
  "slow.php": "<?php usleep(5000); echo 'done';",
};

const root = scratchFolder();
mkdirSync(join(root, "htdocs"));
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(root, "htdocs", name), text);
const pool = await startPhpFpm(root, { lines: ["listen.backlog = 4", "php_admin_value[post_max_size] = 0"] });
const trial = (title, run) => trialIn(root, title, run, { lines: `PhpFpm ${pool.socket}` });
const ask = ({ port }, method, path) => request({ host: "127.0.0.1", port, method, path, agent: false });

await trial("1 GiB from a script, to a reader that stalls", async (server) => {
  const [response] = await once(ask(server, "GET", "/huge.php").end(), "response");
  await delay(1500);
  let length = 0;
  for await (const chunk of response) length += chunk.length;
  assert.equal(length, GIB);
  return assertGrowthUnder(server, 64);
});

await trial("1 GiB to a script, in chunks", async (server) => {
  const upload = ask(server, "PUT", "/count.php");
  const blocks = Array(GIB / BLOCK).fill(Buffer.alloc(BLOCK));
  const [[response]] = await Promise.all([once(upload, "response"), pipeline(blocks, upload)]);
  assert.equal((await response.toArray()).join(""), `${GIB}`);
  await assertDescriptorsReturn(server);
  return assertGrowthUnder(server, 64);
});

await trial("200 clients at once, on two processes and a queue of four", async (server) => {
  const all = await Promise.all(
    Array.from({ length: 200 }, () => fetchFrom(server.port, "localhost", "/slow.php")),
  );
  assert.deepEqual(new Set(all.map(({ body }) => `${body}`)), new Set(["done"]));
  await assertDescriptorsReturn(server);
  return "each was answered";
});

await pool.stop();
