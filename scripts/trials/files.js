// The trials that are too heavy for the test suite: memory and descriptors under load. Linux only.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { scratchFolder } from "../lib/process.js";
import {
  assertDescriptorsReturn,
  assertGrowthUnder,
  assertServes,
  download,
  request,
  send,
  trialIn,
} from "../lib/trial.js";

const MIB = 2 ** 20;
const root = scratchFolder();
mkdirSync(join(root, "htdocs"));
for (const [name, size] of Object.entries({ small: 1024, medium: 16 * MIB, huge: 1024 * MIB })) {
  writeFileSync(join(root, "htdocs", name), "");
  truncateSync(join(root, "htdocs", name), size);
}

mkdirSync(join(root, "htdocs/many"));
for (let count = 0; count < 5000; count++)
  writeFileSync(join(root, `htdocs/many/a-file-with-a-long-name-${count}.txt`), "");
// Random digits, so that its compressed form is still too long for the sockets' buffers.
writeFileSync(join(root, "htdocs/text.txt"), randomBytes(20 * MIB).toString("hex"));

const trial = trialIn.bind(undefined, root);

await trial("50 clients never read 1 GiB, and one pipelines without reading", async (server) => {
  const sockets = Array.from({ length: 50 }, () => send(server, request("/huge")));
  sockets.push(send(server, request("/small").repeat(4_000_000)));
  await delay(3000);
  await assertServes(server);
  const result = assertGrowthUnder(server, 100);
  for (const socket of sockets) socket.destroy();
  await assertDescriptorsReturn(server);
  return result;
});

await trial("A whole 1 GiB download", async (server) => {
  await download(server, "/huge", 1024 * MIB);
  return assertGrowthUnder(server, 150);
});

await trial("1,000 downloads dropped halfway", async (server) => {
  for (let done = 0; done < 1000; done += 20) {
    await Promise.all(Array.from({ length: 20 }, () => download(server, "/medium", 8 * MIB)));
  }
  await assertDescriptorsReturn(server);
  return "every descriptor came back";
});

await trial(
  "300 clients under a limit of 128 descriptors",
  async (server) => {
    const sockets = Array.from({ length: 300 }, () => send(server, request("/medium")));
    const outcome = (socket) =>
      new Promise((resolve) => {
        socket.once("readable", () => resolve(`${socket.read(12) ?? ""}`.slice(9) || "dropped"));
        socket.once("close", () => resolve("dropped"));
      });
    const outcomes = await Promise.all(sockets.map(outcome));
    assert.deepEqual(
      outcomes.filter((one) => !["200", "503", "dropped"].includes(one)),
      [],
    );
    assert.ok(
      outcomes.some((one) => one !== "200"),
      "the limit was never met",
    );
    for (const socket of sockets) socket.destroy();
    await assertDescriptorsReturn(server);
    return [...new Set(outcomes)]
      .map((kind) => `${outcomes.filter((one) => one === kind).length} × ${kind}`)
      .join(", ");
  },
  { wrapper: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"] },
);

/** Clients that send the text, and stop reading once a response has begun. */
async function stall(server, count, text, limit) {
  const sockets = Array.from({ length: count }, () => send(server, text));
  await Promise.all(sockets.map((socket) => once(socket, "readable")));
  await delay(5000);
  await assertServes(server);
  const result = assertGrowthUnder(server, limit);
  for (const socket of sockets) socket.destroy();
  await assertDescriptorsReturn(server);
  return result;
}

await trial("30 stalled readers of a 5,000-file listing", (server) =>
  stall(server, 30, request("/many/").repeat(20), 120),
);

for (const coding of ["gzip", "br"]) {
  await trial(
    `40 stalled readers of 40 MB of text, as ${coding}`,
    (server) => stall(server, 40, request("/text.txt", `Host: localhost\r\nAccept-Encoding: ${coding}`), 150),
    { lines: "SetOutputFilter DEFLATE;BROTLI_COMPRESS" },
  );
}

/** Pipelines so many requests, each with headers of its own, and reads every response. */
async function flood(server, count, headers) {
  const requests = Array.from({ length: count }, (_, number) => request("/none", headers(number)));
  const socket = send(server, requests.join("") + request("/", "Host: localhost\r\nConnection: close"));
  await once(socket.resume(), "end");
  return assertGrowthUnder(server, 100);
}

await trial(
  "500,000 made-up header names under SetEnvIf",
  (server) =>
    flood(server, 10_000, (count) =>
      ["Host: localhost", ...Array.from({ length: 50 }, (_, line) => `X-${count}-${line}: 1`)].join("\r\n"),
    ),
  { lines: "SetEnvIf ^X-Bad 1 bad" },
);

await trial(
  "200,000 made-up names under VirtualDocumentRoot",
  (server) => flood(server, 200_000, (count) => `Host: made-up-${count}.test`),
  { lines: "UseCanonicalName Off\nVirtualDocumentRoot sites/%0\nAlias /small htdocs/small" },
);
