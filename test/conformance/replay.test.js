import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { scenarios } from "../support/corpus.js";
import { withBackends } from "../support/echo.js";
import { HAS_PHP_FPM, sharedPhpFpm } from "../support/php-fpm.js";
import { expectRecorded } from "../support/recorded.js";
import { makeRoot, writeFiles } from "../support/root.js";
import { serve } from "../support/server.js";

async function converse(client, { send, drip, half_close: halfCloses, expect: wanted }, label) {
  for (const piece of drip ? send : [send]) {
    await client.send(piece);
    if (drip) await delay(1);
  }
  if (halfCloses) client.socket.end();
  const answer = await client.answer(send.startsWith("HEAD "));
  expectRecorded(answer, client.certificate, wanted, label);
  if (wanted.closes) expect(await client.closes(), label).toBe(true);
}

const CORPORA = [
  ...["expressions", "negotiation", "reported", "faults-2.4"],
  ...["vhosts-manual", "vhosts-1.2.2", "http", "directives", "faults", "promises"],
  ...["vhosts-2.4", "rules-2.4", "everyday-2.4", "rewrite", "mass", "tls", "proxy", "php", "mod-php"],
];

const phpFpm = sharedPhpFpm();

describe.each(CORPORA)("%s", (corpus) => {
  test.skipIf(corpus.endsWith("php") && !HAS_PHP_FPM).each(scenarios(corpus))("$name", async (scenario) => {
    const root = makeRoot();
    const { files, hosts, connections, logs = {} } = await withBackends(scenario, root, phpFpm);
    writeFiles(root, files);
    const server = await serve(undefined, { root, hosts });
    for (const { to, from, exchanges, ...opening } of connections) {
      const client = await server.connect(to, from, opening);
      for (const exchange of exchanges) {
        await converse(client, exchange, `${to} ${JSON.stringify(exchange.send.slice(0, 120))}`);
      }
      client.socket.destroy();
    }
    for (const [name, text] of Object.entries(logs)) expect(server.log(name)).toBe(text);
  });
});
