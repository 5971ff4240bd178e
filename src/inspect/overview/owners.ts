// Puts each finding on the server whose lines it is about.
import { obtain, setFirst } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import type { Finding } from "../checks/finding.ts";
import { lineOf } from "../words/servers.ts";

/**
 * Groups the findings by the position where their server begins, with the rest under `undefined`. Positions are
 * compared as objects, since a file that two vhosts include has the same line numbers in both.
 */
export function findingsByOwner(
  config: Config,
  findings: readonly Finding[],
  fromReader: ReadonlySet<Finding>,
): Map<Position | undefined, Finding[]> {
  const starts = [...allServers(config), ...config.unresolved];
  const owners = new Map<Position | undefined, Position>(starts.map(({ at }) => [at, at]));
  // The main server is first, so that it keeps the logs that vhosts inherit.
  for (const server of allServers(config)) {
    const { at, lines, settings, accessLogs } = server;
    const logs = [settings.errorLog, ...accessLogs.map(({ target }) => target)];
    for (const line of [lineOf(server, ""), ...lines.values(), ...logs.flatMap((log) => log.at ?? [])])
      setFirst(owners, line, at);
  }
  const byOwner = new Map<Position | undefined, Finding[]>();
  for (const finding of findings) {
    const owner = owners.get(finding.vhost) ?? owners.get(finding.at);
    // What the reader says of a line outside every vhost is about the whole configuration.
    const isGeneral = owner === config.main.at && fromReader.has(finding);
    obtain(byOwner, isGeneral ? undefined : owner, () => []).push(finding);
  }
  return byOwner;
}
