import type { Endpoint } from "../base/address.ts";
import type { Server } from "../config/model/config.ts";
import type { ScanIndex } from "./scan-index.ts";
import { defaultKeys, ipKeys, type VhostTable } from "./vhost-table.ts";

/** What is settled once for a connection, by the address that it came to. */
export interface Arrival {
  readonly table: VhostTable;
  /** In canonical form. */
  readonly local: Endpoint;
  /** The connection vhost. */
  readonly server: Server;
  readonly reason: "address" | "_default_" | "main server";
  /** The port of a request that names none. */
  readonly impliedPort: number;
  /** Between them, the vhosts that this connection's scans may match. */
  readonly indexes: readonly ScanIndex[];
}

function found<T>(map: ReadonlyMap<string, T>, keys: readonly string[]): T[] {
  return keys.flatMap((key) => map.get(key) ?? []);
}

function inFileOrder(servers: Server[]): Server[] {
  return servers.sort((a, b) => a.order - b.order);
}

/** The page's `find_virtual_server`. */
export function findVirtualServer(table: VhostTable, local: Endpoint): Arrival {
  const own = ipKeys(local);
  const fallback = defaultKeys(local);
  const ipBased = inFileOrder(found(table.ipBased, own)).at(-1);
  const byDefault = inFileOrder(found(table.defaults, fallback)).at(0);
  const server = ipBased ?? byDefault ?? table.config.main;
  return {
    table,
    local,
    server,
    reason: ipBased ? "address" : byDefault ? "_default_" : "main server",
    impliedPort: table.config.vhostRules === "manual" ? server.port : 80,
    indexes: [table.everywhere, ...found(table.confined, [...own, ...fallback])],
  };
}
