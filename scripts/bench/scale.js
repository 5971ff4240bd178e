// The two figures that are not rates: start-up against the number of vhosts, and memory for idle clients.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { descriptorCount, megabytes } from "../lib/process.js";
import { checkAnswer, prepare } from "./load.js";

const VHOSTD = { name: "vhostd", server: "vhostd", path: "/1k.txt" };

/** Seconds from the spawn to the last vhost's first answer. */
export async function startUp(folder, vhosts) {
  const start = await prepare({ ...VHOSTD, folder, vhosts, host: `www.site${vhosts}.test` });
  const began = performance.now();
  const server = await start();
  await checkAnswer(server);
  const seconds = (performance.now() - began) / 1000;
  await server.stop();
  return seconds;
}

/** The growth of resident memory, in MB, when so many connections have each had one answer and stay open. */
export async function idleMemory(folder, count) {
  const server = await (await prepare({ ...VHOSTD, folder }))();
  await checkAnswer(server);
  const before = megabytes(server.pid, "status", "VmRSS");
  const open = async () => {
    const socket = connect(server.port, "127.0.0.1");
    socket.write(`GET ${server.path} HTTP/1.1\r\nHost: ${server.host}\r\n\r\n`);
    const [answer] = await once(socket, "data");
    if (!`${answer}`.startsWith("HTTP/1.1 200")) throw new Error("An idle client got a wrong status");
    return socket;
  };
  const sockets = [];
  while (sockets.length < count) sockets.push(...(await Promise.all(Array.from({ length: 100 }, open))));
  await delay(1000);
  if (descriptorCount(server.pid) < count) throw new Error("The idle connections did not all stay open");
  const growth = megabytes(server.pid, "status", "VmRSS") - before;
  for (const socket of sockets) socket.destroy();
  await server.stop();
  return growth;
}
