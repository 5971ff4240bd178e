// Finds the ports that `Listen 0` lines stand for.
import type { AddressInfo, Server } from "node:net";
import type { Loaded } from "../config/load.ts";
import { bind } from "../listener/bind.ts";

/**
 * Reads a configuration, and if it has `Listen 0` lines without a port yet, reads it again with ports that the system
 * has chosen. They are added to `ports`, so that a reload keeps them. Matching needs the number before any socket is bound.
 */
export async function loadWithFreePorts<Result extends Loaded>(
  ports: number[],
  load: (ports: readonly number[]) => Promise<Result>,
): Promise<Result> {
  const loaded = await load(ports);
  const waiting = loaded.config?.listens.filter(({ isFreePort }) => isFreePort).slice(ports.length) ?? [];
  if (waiting.length === 0) return loaded;
  // These sockets hold the ports meanwhile, so that no other program is given them.
  const held: Server[] = [];
  try {
    for (const listen of waiting) held.push(await bind({ ...listen, port: 0 }));
    ports.push(...held.map((socket) => (socket.address() as AddressInfo).port));
    return await load(ports);
  } finally {
    for (const socket of held) socket.close();
  }
}
