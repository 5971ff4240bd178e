// How a running server is doing, as plain data. `-k status --json` prints it as it is.

import type { ProgramStatus } from "../backend/programs/program.ts";

export const STATUS_CLASSES = ["1xx", "2xx", "3xx", "4xx", "5xx"] as const;

/** The counts of what has been served since the start. */
export interface Traffic {
  readonly requests: number;
  /** The rate over about the last minute. */
  readonly requestsPerSecond: number;
  readonly responses: Readonly<Record<(typeof STATUS_CLASSES)[number], number>>;
  readonly bytesIn: number;
  readonly bytesOut: number;
  /** The time from a request's head to its response's end. A tunnel is not timed. */
  readonly latency: {
    readonly count: number;
    readonly totalMs: number;
    /** For each of `Status.latencyBoundsMs`, the number of requests that took at most that long. */
    readonly within: readonly number[];
  };
}

export interface VhostStatus extends Traffic {
  readonly name: string;
  /** The addresses of the server's `<VirtualHost>` line, or `main`. */
  readonly addresses: string;
}

export interface WorkerStatus {
  readonly pid: number;
  /** Whether the worker takes no new connections, and only finishes those that it has. */
  readonly isStopping: boolean;
  readonly connections: { readonly busy: number; readonly idle: number };
  readonly memoryBytes: number;
}

/** The status lists at most this many requests in progress, the oldest first. */
export const MAX_REQUESTS_SHOWN = 100;

/** A request whose head has been read, and whose response has not ended. */
export interface RequestStatus {
  /** The process that serves it. */
  readonly pid: number;
  readonly client: string;
  readonly vhost: string;
  /** The start of the request line, escaped as in a log. */
  readonly request: string;
  /** A request is `handling` until its response begins, as while a body arrives or a back end works. */
  readonly state: "handling" | "sending";
  readonly elapsedMs: number;
  readonly bytesSent: number;
}

export interface BackendStatus {
  readonly address: string;
  /**
   * A back end is down if any worker has found it so, and untried if no request has gone to it since the last reload.
   */
  readonly state: "up" | "down" | "untried";
  readonly connections: { readonly busy: number; readonly idle: number };
  readonly lastFailure: string | null;
}

/** A certificate's status. Its file, issuer and expiry are null until ACME has issued it. */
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

/** The whole status of a server. Times are in ISO 8601. */
export interface Status {
  readonly version: string;
  readonly pid: number;
  readonly time: string;
  readonly startedAt: string;
  readonly uptimeSeconds: number;
  readonly listening: readonly string[];
  /** The limit on connections for each worker. */
  readonly maxClients: number;
  /** The processor time of all workers, including those that have ended. */
  readonly cpuSeconds: { readonly user: number; readonly system: number };
  readonly workers: readonly WorkerStatus[];
  readonly requests: readonly RequestStatus[];
  readonly workerDeaths: number;
  readonly reloads: { readonly succeeded: number; readonly failed: number };
  readonly lastReload: ReloadStatus | null;
  readonly latencyBoundsMs: readonly number[];
  readonly total: Traffic;
  readonly vhosts: readonly VhostStatus[];
  readonly backends: readonly BackendStatus[];
  readonly programs: readonly ProgramStatus[];
  readonly certificates: readonly CertificateStatus[];
}

export type ReadStatus = () => Promise<Status>;

export function connectionsOf({ workers }: Status): WorkerStatus["connections"] {
  const sum = (kind: "busy" | "idle"): number =>
    workers.reduce((all, each) => all + each.connections[kind], 0);
  return { busy: sum("busy"), idle: sum("idle") };
}
