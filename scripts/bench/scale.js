// The two figures that are not rates: start-up against the number of vhosts, and memory for idle clients.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { descriptorCount, megabytes } from "../lib/process.js";
import { checkResponse } from "./check.js";
import { prepare } from "./load.js";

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

/** The growth of resident memory, in MB, when so many connections have each had one response and stay open. */
async function idleMemory(folder, count) {
  const server = await (await prepare({ ...VHOSTD, folder }))();
  await checkResponse(server);
  const before = megabytes(server.pid, "status", "VmRSS");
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
  const growth = megabytes(server.pid, "status", "VmRSS") - before;
  for (const socket of sockets) socket.destroy();
  await server.stop();
  return growth;
}

async function repeat(rounds, measure) {
  const values = [];
  while (values.length < rounds) values.push(await measure());
  return values;
}

/** Each gives its rows for the table of targets. */
export const SCALES = [
  {
    title: "Start-up",
    async run(folder, rounds) {
      const times = await repeat(rounds, async () => [
        await startUp(folder, 5000),
        await startUp(folder, 50_000),
      ]);
      const growth = times.map(([few, many]) => many / few);
      return [
        { title: "Start-up, 50,000 vhosts over 5,000", values: growth, most: 12, digits: 1 },
        { title: "Start-up with 50,000 vhosts, seconds", values: times.map(([, many]) => many) },
      ];
    },
  },
  {
    title: "Idle connections",
    async run(folder, rounds) {
      const values = await repeat(rounds, () => idleMemory(folder, 10_000));
      return [{ title: "10,000 idle connections, extra MB", values, most: 60, digits: 0 }];
    },
  },
];
