import { allServers, type Config, type Server } from "../../../../config/model/config.ts";
import { keepInTime } from "../../../probes/allowance.ts";
import { type ProxyRoute, routesOf } from "../../../words/backends.ts";
import type { Finding } from "../../finding.ts";
import { linesToCheck } from "../scopes.ts";

type Found = Omit<Finding, "code" | "severity">;

/** Judges each server's lines. One that many servers inherit is reported once. */
export function* eachRoute(
  config: Config,
  judge: (server: Server, route: ProxyRoute) => Found | undefined,
): Generator<Found> {
  const told = new Set<unknown>();
  for (const server of allServers(config)) {
    for (const route of linesToCheck(config, server, routesOf)) {
      keepInTime();
      const found = told.has(route.at) ? undefined : judge(server, route);
      if (!found) continue;
      told.add(route.at);
      yield found;
    }
  }
}
