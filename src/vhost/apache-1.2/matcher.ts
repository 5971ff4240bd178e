import type { Config } from "../../config/model/config.ts";
import type { Matcher } from "../match.ts";
import { findVirtualServer } from "./connection-vhost.ts";
import { matchRequest, nameToLookUp } from "./request.ts";
import { vhostTable } from "./vhost-table.ts";

/** Returns the matcher for Apache 1.2, as its manual describes it or as 1.2.2 was released. */
export function apache12Matcher(config: Config): Matcher {
  const table = vhostTable(config);
  return {
    dependsOnAddress: table.ipBased.size > 0,
    arrive(local, isTls) {
      const connection = findVirtualServer(table, local, isTls);
      const { server, reason, impliedPort } = connection;
      return {
        config,
        local,
        isTls,
        server,
        reason,
        impliedPort,
        scanPort: server.port,
        nameToLookUp: (target) => nameToLookUp(connection, target),
        match: (target, resolved) => matchRequest(connection, target, resolved),
      };
    },
  };
}
