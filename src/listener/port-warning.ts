import { clock } from "../base/clock.ts";
import type { Authority } from "../http/request.ts";
import type { Logs } from "../log/logs.ts";
import type { Arrival } from "../vhost/match.ts";

const INTERVAL_MS = 60_000;

/** Warns when only the port comparison kept a name from its vhost, as happens behind a port mapping. */
export class PortWarning {
  private readonly logs: Logs;
  private quietUntil = 0;

  constructor(logs: Logs) {
    this.logs = logs;
  }

  consider(arrival: Arrival, { name, port = arrival.impliedPort }: Authority): void {
    if (clock.now < this.quietUntil) return;
    const { server } = arrival;
    const host = { name, port: server.port };
    const wanted = arrival.match({ path: "/", host });
    if (wanted.scan !== "matched") return;
    this.quietUntil = clock.now + INTERVAL_MS;
    const message =
      `A request for ${name}:${port} went to ${server.name}, not to the vhost ${wanted.server.name}, because Port is ` +
      `${server.port}. If clients use port ${port}, as through a port mapping, set "Port ${port}" and keep "Listen ${arrival.local.port}".`;
    this.logs.errorLog(server).warn({ code: "port-mismatch" }, "%s", message);
  }
}
