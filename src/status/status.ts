// How a running server is doing, as plain data. `-k status --json` prints it as it is.

export const STATUS_CLASSES = ["1xx", "2xx", "3xx", "4xx", "5xx"] as const;

/** What has been served since the start. */
export interface Traffic {
  readonly requests: number;
  /** Over the last minute or so. */
  readonly requestsPerSecond: number;
  readonly responses: Readonly<Record<(typeof STATUS_CLASSES)[number], number>>;
  readonly bytesIn: number;
  readonly bytesOut: number;
  /** From a request's head to its response's end. A tunnel is not timed. */
  readonly latency: {
    readonly count: number;
    readonly totalMs: number;
    /** How many took at most each of `Status.latencyBoundsMs`. */
    readonly within: readonly number[];
  };
}

export interface VhostStatus extends Traffic {
  readonly name: string;
  /** Those of its `<VirtualHost>` line, or `main`. */
  readonly addresses: string;
}

export interface WorkerStatus {
  readonly pid: number;
  /** Whether it only finishes the connections that it has. */
  readonly isStopping: boolean;
  readonly connections: { readonly busy: number; readonly idle: number };
  readonly memoryBytes: number;
}

export interface BackendStatus {
  readonly address: string;
  /** Down if any worker has found it so, and untried if no request has gone to it since the last reload. */
  readonly state: "up" | "down" | "untried";
  readonly connections: { readonly busy: number; readonly idle: number };
  readonly lastFailure: string | null;
}

/** The last three are null until ACME has issued it. */
export interface CertificateStatus {
  readonly names: readonly string[];
  readonly isManaged: boolean;
  readonly file: string | null;
  readonly issuer: string | null;
  readonly expiresAt: string | null;
}

export interface ReloadStatus {
  readonly at: string;
  readonly succeeded: boolean;
  readonly errors: readonly string[];
}

/** Times are in ISO 8601. */
export interface Status {
  readonly version: string;
  readonly pid: number;
  readonly time: string;
  readonly startedAt: string;
  readonly uptimeSeconds: number;
  readonly listening: readonly string[];
  /** For each worker. */
  readonly maxClients: number;
  /** The workers', those that have ended included. */
  readonly cpuSeconds: { readonly user: number; readonly system: number };
  readonly workers: readonly WorkerStatus[];
  readonly workerDeaths: number;
  readonly reloads: { readonly succeeded: number; readonly failed: number };
  readonly lastReload: ReloadStatus | null;
  readonly latencyBoundsMs: readonly number[];
  readonly total: Traffic;
  readonly vhosts: readonly VhostStatus[];
  readonly backends: readonly BackendStatus[];
  readonly certificates: readonly CertificateStatus[];
}

export type ReadStatus = () => Promise<Status>;

export function connectionsOf({ workers }: Status): WorkerStatus["connections"] {
  const sum = (kind: "busy" | "idle"): number =>
    workers.reduce((all, each) => all + each.connections[kind], 0);
  return { busy: sum("busy"), idle: sum("idle") };
}
