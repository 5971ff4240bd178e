// Which vhosts a connection's scans cover.
import { addressKey } from "../../../base/address.ts";
import { obtain } from "../../../base/collections.ts";
import type { Config, Server } from "../../../config/model/config.ts";
import { defaultKeys, ipKeys, isConfined, vhostTable } from "../../../vhost/apache-1.2/vhost-table.ts";
import type { Arrival } from "../../../vhost/match.ts";

function keysOf({ local }: Arrival): string[] {
  return [...ipKeys(local), ...defaultKeys(local)];
}

export function scope(vhosts: readonly Server[], config: Config): (arrival: Arrival) => Server[] {
  const everywhere = vhosts.filter((vhost) => !isConfined(vhost, config));
  const confined = new Map<string, Server[]>();
  for (const vhost of vhosts.filter((each) => isConfined(each, config))) {
    for (const { address, port } of vhost.addresses)
      obtain(confined, addressKey(address, port), () => []).push(vhost);
  }
  return (arrival) =>
    everywhere
      .concat(...keysOf(arrival).map((key) => confined.get(key) ?? []))
      .filter(({ order }) => order < arrival.server.order);
}

export function scopeKey(arrival: Arrival): string {
  const { confined } = vhostTable(arrival.config);
  return [arrival.server.order, ...keysOf(arrival).filter((key) => confined.has(key))].join();
}
