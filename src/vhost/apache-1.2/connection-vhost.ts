import type { Endpoint } from "../../base/address.ts";
import type { Server } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import type { Arrival } from "../match.ts";
import { DEFAULT_PORTS } from "../origin.ts";
import type { ScanIndex } from "../scan-index.ts";
import { defaultKeys, ipKeys, type VhostTable } from "./vhost-table.ts";

export interface ConnectionMatch
  extends Pick<Arrival, "local" | "isTls" | "server" | "reason" | "impliedPort"> {
  readonly table: VhostTable;
  /** Together, these indexes hold the vhosts that this connection's scans may match. */
  readonly indexes: readonly ScanIndex[];
}

function found<T>(map: ReadonlyMap<string, T>, keys: readonly string[]): T[] {
  return keys.flatMap((key) => map.get(key) ?? []);
}

function inFileOrder(servers: Server[]): Server[] {
  return servers.sort((a, b) => a.order - b.order);
}

/** Chooses the connection vhost, as `find_virtual_server` does in Apache 1.2's manual. */
export function findVirtualServer(table: VhostTable, local: Endpoint, isTls: boolean): ConnectionMatch {
  const own = ipKeys(local);
  const fallback = defaultKeys(local);
  const ipBased = inFileOrder(found(table.ipBased, own)).at(-1);
  const byDefault = inFileOrder(found(table.defaults, fallback)).at(0);
  const server = ipBased ?? byDefault ?? table.config.main;
  return {
    table,
    local,
    isTls,
    server,
    reason: ipBased ? "address" : byDefault ? "_default_" : "main server",
    impliedPort: dialectOf(table.config).impliesOwnPort
      ? server.port
      : DEFAULT_PORTS[isTls ? "https" : "http"],
    indexes: [table.everywhere, ...found(table.confined, [...own, ...fallback])],
  };
}
