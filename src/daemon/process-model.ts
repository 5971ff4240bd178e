import type { Config } from "../config/model/config.ts";
import type { Gauges } from "../status/monitor.ts";

/** A configuration, with the hosts file that its lookups are confined to, if there is one. */
export interface Snapshot {
  readonly config: Config;
  readonly hosts: string | undefined;
}

/** A `ProcessModel` serves the requests: it is this process, or a pool of workers. */
export interface ProcessModel {
  /** Puts the configuration in force, and closes the sockets that it does not name. */
  adopt(snapshot: Snapshot): Promise<void>;
  /** Binds the configuration's new sockets. It is a step of its own, since every worker must close a port before any binds it anew. */
  listen(): Promise<void>;
  /** Stops, and gives responses `graceMs` to finish. A later call may shorten that. */
  stop(graceMs: number): Promise<void>;
  /** Returns each process's gauges. By then the monitor has their latest counts too. */
  poll(): Promise<Gauges[]>;
}
