import { allServers, type Config, type Server } from "../../../../config/model/config.ts";
import { keepInTime } from "../../../probes/allowance.ts";
import { type ProxyRoute, routesOf } from "../../../words/backends.ts";
import type { Found } from "../../finding.ts";
import { linesToCheck } from "../scopes.ts";

/** Calls `judge` for each server's proxy lines. A line that many servers inherit is reported once. */
export function* eachRoute(
  config: Config,
  judge: (server: Server, route: ProxyRoute) => Found | undefined,
): Generator<Found> {
  const reported = new Set<unknown>();
  for (const server of allServers(config)) {
    for (const route of linesToCheck(config, server, routesOf)) {
      keepInTime();
      const found = reported.has(route.at) ? undefined : judge(server, route);
      if (!found) continue;
      reported.add(route.at);
      yield found;
    }
  }
}
