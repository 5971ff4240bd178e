import type { Config } from "../config/model/config.ts";
import { chooseResolver } from "../dns/choose.ts";
import { Service } from "../listener/service.ts";
import type { Batches } from "../log/batches.ts";
import { isRoot } from "./privileges.ts";
import type { ProcessModel, Snapshot } from "./process-model.ts";

/** This process as the one that serves: under `-X`, and inside each worker. */
export class SingleProcess implements ProcessModel {
  private readonly batches: Batches;
  private service: Service | undefined;

  constructor(batches: Batches) {
    this.batches = batches;
  }

  async adopt({ config, hosts }: Snapshot): Promise<void> {
    if (this.service) return this.service.adopt(config, chooseResolver(hosts));
    this.service = new Service(config, chooseResolver(hosts), this.batches);
    // Responses of a few kilobytes then come from the pool, and need no allocation of their own.
    Buffer.poolSize = 64 * 1024;
    if (willChangeUser(config)) await this.service.hasher.start();
  }

  async listen(): Promise<void> {
    await this.service?.listen();
  }

  async retire(): Promise<void> {
    await this.service?.retire();
  }

  async stop(): Promise<void> {
    await this.service?.stop();
  }
}

function willChangeUser({ user }: Config): boolean {
  return isRoot() && user !== undefined;
}
