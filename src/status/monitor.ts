import { formatEndpoint } from "../base/address.ts";
import { version } from "../base/package.ts";
import { allServers, type Config } from "../config/model/config.ts";
import { certificatesInUse } from "../tls/managed.ts";
import { LATENCY_BOUNDS_MS } from "./counters.ts";
import {
  type BackendStatus,
  type CertificateStatus,
  MAX_REQUESTS_SHOWN,
  type ReloadStatus,
  type Status,
  type WorkerStatus,
} from "./status.ts";
import { Totals } from "./totals.ts";

/** Gauges are a serving process's figures for the present moment, as opposed to its running counts. */
export interface Gauges extends WorkerStatus {
  readonly backends: readonly BackendStatus[];
  readonly requests: Status["requests"];
}

/** The primary's record of how the server has done since it started. */
export class Monitor {
  readonly totals = new Totals();
  workerDeaths = 0;
  /** The version is read at start-up, since an upgrade may change the file. */
  private readonly version = version();
  private readonly startedAt = new Date();
  private readonly began = performance.now();
  private readonly reloads = { succeeded: 0, failed: 0 };
  private lastReload: ReloadStatus | null = null;

  noteReload(succeeded: boolean, errors: readonly string[]): void {
    this.reloads[succeeded ? "succeeded" : "failed"]++;
    this.lastReload = { at: new Date().toISOString(), succeeded, errors };
  }

  status(
    config: Config,
    gauges: readonly Gauges[],
    backendAddresses: readonly string[] = [],
    programs: Status["programs"] = [],
  ): Status {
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
      workers: gauges.map(({ backends: _, requests: __, ...worker }) => worker),
      requests: gauges
        .flatMap(({ requests }) => requests)
        .sort((one, other) => other.elapsedMs - one.elapsedMs)
        .slice(0, MAX_REQUESTS_SHOWN),
      workerDeaths: this.workerDeaths,
      reloads: { ...this.reloads },
      lastReload: this.lastReload,
      latencyBoundsMs: LATENCY_BOUNDS_MS,
      ...this.totals.read(config),
      backends: mergeBackends(
        backendAddresses,
        gauges.flatMap(({ backends }) => backends),
      ),
      programs,
      certificates: certificatesOf(config),
    };
  }
}

/** Combines the workers' views of each back end into one. */
function mergeBackends(addresses: readonly string[], views: readonly BackendStatus[]): BackendStatus[] {
  const untried = { state: "untried", connections: { busy: 0, idle: 0 }, lastFailure: null } as const;
  const merged = new Map(
    addresses.map((address): [string, BackendStatus] => [address, { address, ...untried }]),
  );
  for (const view of views) {
    const known = merged.get(view.address);
    if (!known) continue;
    const sum = (kind: "busy" | "idle"): number => view.connections[kind] + known.connections[kind];
    merged.set(view.address, {
      address: view.address,
      state: known.state === "down" ? "down" : view.state,
      connections: { busy: sum("busy"), idle: sum("idle") },
      lastFailure: view.lastFailure ?? known.lastFailure,
    });
  }
  return [...merged.values()];
}

/** Lists the certificates that are in use or awaited from ACME, with the first to expire first. */
function certificatesOf(config: Config): CertificateStatus[] {
  const found = new Map<string, CertificateStatus>();
  for (const { settings } of allServers(config)) {
    if (!settings.tls) continue;
    const { managedDomain: domain } = settings.tls;
    const isManaged = domain !== undefined;
    const certificates = certificatesInUse(settings.tls);
    for (const { file, names, issuer, notAfter } of certificates)
      found.set(file, { names, isManaged, file, issuer, expiresAt: new Date(notAfter).toISOString() });
    if (domain && certificates.length === 0)
      found.set(domain.name, { names: domain.names, isManaged, file: null, issuer: null, expiresAt: null });
  }
  const end = ({ expiresAt }: CertificateStatus): number => (expiresAt ? Date.parse(expiresAt) : 0);
  return [...found.values()].sort((one, other) => end(one) - end(other));
}
