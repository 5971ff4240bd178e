import { formatEndpoint } from "../base/address.ts";
import { version } from "../base/package.ts";
import { allServers, type Config } from "../config/model/config.ts";
import { certificatesInUse } from "../tls/managed.ts";
import { LATENCY_BOUNDS_MS } from "./counters.ts";
import type { BackendStatus, CertificateStatus, ReloadStatus, Status, WorkerStatus } from "./status.ts";
import { Totals } from "./totals.ts";

/** What a serving process knows only of the present moment. */
export interface Gauges extends WorkerStatus {
  readonly backends: readonly BackendStatus[];
}

/** The primary's record of how the server has done since it started. */
export class Monitor {
  readonly totals = new Totals();
  workerDeaths = 0;
  /** Read now, since an upgrade may change the file. */
  private readonly version = version();
  private readonly startedAt = new Date();
  private readonly began = performance.now();
  private readonly reloads = { succeeded: 0, failed: 0 };
  private lastReload: ReloadStatus | null = null;

  noteReload(succeeded: boolean, errors: readonly string[]): void {
    this.reloads[succeeded ? "succeeded" : "failed"]++;
    this.lastReload = { at: new Date().toISOString(), succeeded, errors };
  }

  status(config: Config, gauges: readonly Gauges[]): Status {
    const { cpu } = this.totals;
    return {
      version: this.version,
      pid: process.pid,
      time: new Date().toISOString(),
      startedAt: this.startedAt.toISOString(),
      uptimeSeconds: Math.floor((performance.now() - this.began) / 1000),
      listening: config.listens.map(formatEndpoint),
      maxClients: config.maxClients,
      cpuSeconds: { user: cpu.user / 1e6, system: cpu.system / 1e6 },
      workers: gauges.map(({ backends: _, ...worker }) => worker),
      workerDeaths: this.workerDeaths,
      reloads: { ...this.reloads },
      lastReload: this.lastReload,
      latencyBoundsMs: LATENCY_BOUNDS_MS,
      ...this.totals.read(config),
      backends: mergeBackends(gauges.flatMap(({ backends }) => backends)),
      certificates: certificatesOf(config),
    };
  }
}

/** Each worker has its own view of a back end. */
function mergeBackends(views: readonly BackendStatus[]): BackendStatus[] {
  const merged = new Map<string, BackendStatus>();
  for (const view of views) {
    const known = merged.get(view.address);
    const sum = (kind: "busy" | "idle"): number => view.connections[kind] + (known?.connections[kind] ?? 0);
    merged.set(view.address, {
      address: view.address,
      state: known?.state === "down" ? "down" : view.state,
      connections: { busy: sum("busy"), idle: sum("idle") },
      lastFailure: view.lastFailure ?? known?.lastFailure ?? null,
    });
  }
  return [...merged.values()];
}

/** The first to expire comes first. */
function certificatesOf(config: Config): CertificateStatus[] {
  const shown = allServers(config).flatMap(({ settings: { tls } }) => (tls ? certificatesInUse(tls) : []));
  const byFile = new Map(shown.map((certificate) => [certificate.file, certificate]));
  return [...byFile.values()]
    .sort((one, other) => one.notAfter - other.notAfter)
    .map(({ file, names, issuer, notAfter }) => ({
      file,
      names,
      issuer,
      expiresAt: new Date(notAfter).toISOString(),
    }));
}
