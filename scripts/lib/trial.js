// A trial: one server in one process, whose memory and descriptors are watched. Linux only.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { descriptorCount, fetchFrom, freePort, megabytes, startServer, VHOSTD } from "./process.js";

export const request = (path, headers = "Host: localhost") => `GET ${path} HTTP/1.1\r\n${headers}\r\n\r\n`;

export function send({ port }, text) {
  const socket = connect(port, "127.0.0.1").on("error", () => undefined);
  socket.write(text);
  return socket;
}

/** Reads so many bytes, and then drops the connection. */
export async function download(server, path, bytes) {
  let received = 0;
  for await (const chunk of send(server, request(path))) {
    received += chunk.length;
    if (received >= bytes) return;
  }
  assert.fail(`${path} ended after ${received} bytes`);
}

export async function assertServes({ port }) {
  assert.equal((await fetchFrom(port, "localhost", "/small")).status, 200);
}

export function assertGrowthUnder(server, limit) {
  const growth = megabytes(server.pid, "status", "VmHWM") - server.memory;
  assert.ok(growth < limit, `the server grew by ${growth} MB`);
  return `${growth.toFixed(0)} MB extra at the peak, of ${limit} allowed`;
}

export async function assertDescriptorsReturn(server) {
  for (let tries = 0; tries < 100 && descriptorCount(server.pid) > server.descriptors; tries++)
    await delay(100);
  assert.ok(descriptorCount(server.pid) <= server.descriptors, "descriptors were left open");
}

/** `root` must hold `htdocs/small`. */
export async function trialIn(root, title, run, { wrapper = [], lines = "" } = {}) {
  const port = await freePort();
  writeFileSync(
    join(root, "httpd.conf"),
    `Listen 127.0.0.1:${port}\nServerName localhost\nMaxKeepAliveRequests 0\n${lines}`,
  );
  const server = await startServer(
    [...wrapper, process.execPath, VHOSTD, "-X", "-d", root, "-f", "httpd.conf"],
    port,
  );
  await assertServes(server);
  await delay(200);
  const before = {
    memory: megabytes(server.pid, "status", "VmRSS"),
    descriptors: descriptorCount(server.pid),
  };
  const result = await run({ ...server, ...before });
  await assertServes(server);
  assert.equal(await server.stop(), 0);
  console.log(`ok  ${title}: ${result}`);
}
