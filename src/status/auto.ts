// Renders `?auto`, the fields of Apache's mod_status, for the tools that read them.
import { loadavg } from "node:os";
import { connectionsOf, type Status } from "./status.ts";
import { duration } from "./words.ts";

/**
 * Writes the fields. vhostd has no thread for each request, so a "worker" here is one of the places that `MaxClients`
 * allows.
 */
export function autoText(status: Status, serverName: string): string {
  const { total, workers, cpuSeconds, uptimeSeconds } = status;
  const { busy, idle } = connectionsOf(status);
  const [load1, load5, load15] = loadavg().map((load) => load.toFixed(2));
  const each = (amount: number, count: number): number => Number((amount / Math.max(1, count)).toFixed(6));
  const fields = {
    ServerVersion: `vhostd/${status.version}`,
    ServerMPM: "event",
    CurrentTime: new Date(status.time).toUTCString(),
    RestartTime: new Date(status.startedAt).toUTCString(),
    ParentServerConfigGeneration: status.reloads.succeeded + 1,
    ParentServerMPMGeneration: status.reloads.succeeded,
    ServerUptimeSeconds: uptimeSeconds,
    ServerUptime: duration(uptimeSeconds),
    Load1: load1,
    Load5: load5,
    Load15: load15,
    "Total Accesses": total.requests,
    "Total kBytes": Math.floor(total.bytesOut / 1024),
    "Total Duration": Math.floor(total.latency.totalMs),
    CPUUser: cpuSeconds.user.toFixed(2),
    CPUSystem: cpuSeconds.system.toFixed(2),
    CPUChildrenUser: 0,
    CPUChildrenSystem: 0,
    CPULoad: each(100 * (cpuSeconds.user + cpuSeconds.system), uptimeSeconds),
    Uptime: uptimeSeconds,
    ReqPerSec: each(total.requests, uptimeSeconds),
    BytesPerSec: each(total.bytesOut, uptimeSeconds),
    BytesPerReq: each(total.bytesOut, total.requests),
    DurationPerReq: each(total.latency.totalMs, total.latency.count),
    BusyWorkers: busy,
    GracefulWorkers: 0,
    IdleWorkers: Math.max(0, workers.length * status.maxClients - busy),
    Processes: workers.length,
    Stopping: workers.filter(({ isStopping }) => isStopping).length,
    ConnsTotal: busy + idle,
    ConnsAsyncWriting: busy,
    ConnsAsyncKeepAlive: idle,
    ConnsAsyncClosing: 0,
    Scoreboard: "W".repeat(busy) + "K".repeat(idle) + "_".repeat(workers.length),
  };
  return `${[serverName, ...Object.entries(fields).map(([name, value]) => `${name}: ${value}`)].join("\n")}\n`;
}
