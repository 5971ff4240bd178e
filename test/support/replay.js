import { chmodSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { scenarios } from "./corpus.js";
import { withBackends } from "./echo.js";
import { sharedPhpFpm } from "./php-fpm.js";
import { expectRecorded } from "./recorded.js";
import { makeRoot, writeFiles } from "./root.js";
import { serve } from "./server.js";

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

/**
 * Declares a test for each scenario of `test/conformance/CORPUS.jsonl`. `skip` is for a corpus whose program is missing.
 * `instead` returns what vhostd must give for an exchange where it differs on purpose.
 */
export function replay(corpus, { skip = false, instead } = {}) {
  const phpFpm = sharedPhpFpm();
  test.skipIf(skip).each(scenarios(corpus))("$name", async (scenario) => {
    const root = makeRoot();
    const { files, hosts, connections, logs = {} } = await withBackends(scenario, root, phpFpm);
    writeFiles(root, files);
    for (const [name, mode] of Object.entries(scenario.modes ?? {})) chmodSync(`${root}/${name}`, mode);
    const server = await serve(undefined, { root, hosts });
    for (const { to, from, exchanges, ...opening } of connections) {
      const client = await server.connect(to, from, opening);
      for (const exchange of exchanges) {
        const expected = instead?.(scenario.name, exchange.send) ?? exchange.expect;
        await converse(
          client,
          { ...exchange, expect: expected },
          `${to} ${JSON.stringify(exchange.send.slice(0, 120))}`,
        );
      }
      client.socket.destroy();
    }
    for (const [name, text] of Object.entries(logs)) expect(server.log(name)).toBe(text);
  });
}
