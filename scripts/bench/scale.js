// The figures that need no load: memory at rest, memory for idle clients, and start-up with many vhosts.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { descriptorCount, fetchFrom, freePort, PROJECT, startServer } from "../lib/process.js";
import { checkResponse } from "./check.js";
import { memoryOf, prepare, TWO_CORES } from "./load.js";
import { vhostdCommand } from "./servers.js";

const VHOSTD = { name: "vhostd", server: "vhostd" };

/** Returns the seconds from the spawn to the last vhost's first response. */
async function startUp({ folder, checkout, vhosts = 50_000 }) {
  const start = await prepare({ ...VHOSTD, folder, checkout, vhosts, host: `www.site${vhosts}.test` });
  const began = performance.now();
  const server = await start();
  await checkResponse(server);
  const seconds = (performance.now() - began) / 1000;
  await server.stop();
  return seconds;
}

/** Returns the growth of memory, in MB, when so many connections have each had one response and stay open. */
async function idleMemory({ folder, checkout, count = 10_000 }) {
  const server = await (await prepare({ ...VHOSTD, folder, checkout }))();
  await checkResponse(server);
  const before = memoryOf(server.pid);
  const open = async () => {
    const socket = connect(server.port, "127.0.0.1");
    socket.write(`GET ${server.path} HTTP/1.1\r\nHost: ${server.host}\r\n\r\n`);
    const [response] = await once(socket, "data");
    if (!`${response}`.startsWith("HTTP/1.1 200")) throw new Error("An idle client got a wrong status");
    return socket;
  };
  const sockets = [];
  while (sockets.length < count) sockets.push(...(await Promise.all(Array.from({ length: 100 }, open))));
  await delay(1000);
  if (descriptorCount(server.pid) < count) throw new Error("The idle connections did not all stay open");
  const growth = memoryOf(server.pid) - before;
  for (const socket of sockets) socket.destroy();
  await server.stop();
  return growth;
}

/** Returns the memory of the demo as `npm start` runs it on two cores, a primary and two workers, after one request. */
async function restingMemory({ checkout = PROJECT }) {
  const port = await freePort();
  const command = ["taskset", "-c", TWO_CORES.join(), ...vhostdCommand(checkout), "-d", checkout];
  const server = await startServer(command, port, { env: { ...process.env, PORT: port } });
  await fetchFrom(port, "localhost", "/");
  await delay(2000);
  const memory = memoryOf(server.pid);
  await server.stop();
  return memory;
}

const MEGABYTES = { unit: " MB", digits: 0 };

/** A `peer` has the options with which `measure` gives the other side of a ratio. One that `isLighter` does less work. */
export const SCALES = [
  { title: "Memory at rest", measure: restingMemory, ...MEGABYTES, most: 72 },
  { title: "Memory for 10,000 idle connections", measure: idleMemory, ...MEGABYTES, most: 60 },
  {
    title: "Start-up with 50,000 vhosts",
    measure: startUp,
    unit: " s",
    digits: 1,
    peer: { name: "5,000 vhosts", vhosts: 5000, isLighter: true },
    most: 12,
  },
];

/** Returns the figure for one of `SCALES`. */
export async function runScale({ measure, peer, ...figure }, folder, rounds) {
  const [values, theirs] = [[], []];
  while (values.length < rounds) {
    values.push(await measure({ folder }));
    if (peer) theirs.push(await measure({ folder, ...peer }));
  }
  return { ...figure, values, peer: peer?.name, theirs, hasNoVerdict: peer?.isLighter };
}
