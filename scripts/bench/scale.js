// The figures that need no load: memory at rest, memory for idle clients, and start-up with many vhosts.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import {
  descriptorCount,
  fetchFrom,
  freePort,
  VHOSTD as PROGRAM,
  PROJECT,
  startServer,
} from "../lib/process.js";
import { checkResponse } from "./check.js";
import { memoryOf, prepare, TWO_CORES } from "./load.js";

const VHOSTD = { name: "vhostd", server: "vhostd" };

/** Seconds from the spawn to the last vhost's first response. */
async function startUp(folder, vhosts) {
  const start = await prepare({ ...VHOSTD, folder, vhosts, host: `www.site${vhosts}.test` });
  const began = performance.now();
  const server = await start();
  await checkResponse(server);
  const seconds = (performance.now() - began) / 1000;
  await server.stop();
  return seconds;
}

/** The growth of memory, in MB, when so many connections have each had one response and stay open. */
async function idleMemory(folder, count) {
  const server = await (await prepare({ ...VHOSTD, folder }))();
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

/** The demo as `npm start` runs it on two cores, a primary and two workers, after one request. */
async function restingMemory() {
  const port = await freePort();
  const command = ["taskset", "-c", TWO_CORES.join(), process.execPath, PROGRAM, "-d", PROJECT];
  const server = await startServer(command, port, { env: { ...process.env, PORT: port } });
  await fetchFrom(port, "localhost", "/");
  await delay(2000);
  const memory = memoryOf(server.pid);
  await server.stop();
  return memory;
}

async function repeat(rounds, measure) {
  const values = [];
  while (values.length < rounds) values.push(await measure());
  return values;
}

const MEGABYTES = { unit: " MB", digits: 0 };

/** Each gives its figures. */
export const SCALES = [
  {
    title: "Memory at rest",
    async run(_, rounds) {
      const values = await repeat(rounds, restingMemory);
      return [{ title: "Memory at rest", values, ...MEGABYTES, most: 72 }];
    },
  },
  {
    title: "Idle connections",
    async run(folder, rounds) {
      const values = await repeat(rounds, () => idleMemory(folder, 10_000));
      return [{ title: "Memory for 10,000 idle connections", values, ...MEGABYTES, most: 60 }];
    },
  },
  {
    title: "Start-up",
    async run(folder, rounds) {
      const theirs = await repeat(rounds, () => startUp(folder, 5000));
      const values = await repeat(rounds, () => startUp(folder, 50_000));
      const ratios = values.map((many, round) => many / theirs[round]);
      const title = "Start-up with 50,000 vhosts";
      return [{ title, unit: " s", digits: 1, values, peer: "5,000 vhosts", theirs, ratios, most: 12 }];
    },
  },
];
