import { loadLauncher } from "../backend/cgi/launcher/launcher.ts";
import type { LeaseProgram } from "../backend/programs/program.ts";
import { chooseResolver } from "../base/dns/choose.ts";
import { isEmbedded } from "../base/embedded.ts";
import type { Config } from "../config/model/config.ts";
import { Service } from "../listener/service.ts";
import type { Batches } from "../log/batches.ts";
import type { MonitorLink } from "../status/counters.ts";
import type { Gauges } from "../status/monitor.ts";
import { isRoot } from "./privileges.ts";
import type { ProcessModel, Snapshot } from "./process-model.ts";

/** This process as the one that serves: under `-X`, and inside each worker. */
export class SingleProcess implements ProcessModel {
  private readonly batches: Batches;
  private readonly monitor: MonitorLink;
  private readonly leaseProgram: LeaseProgram;
  private service: Service | undefined;

  constructor(batches: Batches, monitor: MonitorLink, leaseProgram: LeaseProgram) {
    this.leaseProgram = leaseProgram;
    this.monitor = monitor;
    this.batches = batches;
  }

  async adopt({ config, hosts }: Snapshot): Promise<void> {
    if (this.service) return this.service.adopt(config, chooseResolver(hosts));
    this.service = new Service(config, chooseResolver(hosts), this.batches, this.monitor, this.leaseProgram);
    if (isEmbedded()) return;
    // Responses of a few kilobytes then come from the pool, and need no allocation of their own.
    Buffer.poolSize = 64 * 1024;
    if (!willChangeUser(config)) return;
    loadLauncher();
    await this.service.hasher.start();
  }

  async listen(): Promise<void> {
    await this.service?.listen();
  }

  async drain(): Promise<void> {
    await this.service?.drain();
  }

  async retire(): Promise<void> {
    await this.service?.retire();
  }

  async stop(graceMs: number): Promise<void> {
    await this.service?.stop(graceMs);
  }

  async poll(): Promise<Gauges[]> {
    return this.service ? [this.service.poll()] : [];
  }
}

function willChangeUser({ user }: Config): boolean {
  return isRoot() && user !== undefined;
}
