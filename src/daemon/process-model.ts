import type { Config } from "../config/model/config.ts";
import type { Gauges } from "../status/monitor.ts";

/** A configuration, with the hosts file that its lookups are confined to, if there is one. */
export interface Snapshot {
  readonly config: Config;
  readonly hosts: string | undefined;
}

/** Whatever serves requests: this process, or workers. */
export interface ProcessModel {
  /** Gives new connections the configuration, and closes the sockets that it does not name. */
  adopt(snapshot: Snapshot): Promise<void>;
  /** Binds the rest. It is a step of its own because all must let go of a port before any can bind it anew. */
  listen(): Promise<void>;
  /** Gives responses so long to finish. A later call may shorten that. */
  stop(graceMs: number): Promise<void>;
  /** By the time that it settles, the monitor has the latest counts. */
  poll(): Promise<Gauges[]>;
}
