import { addressKey } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import { ANY_ADDRESS, ANY_PORT, allServers, isMagic, type Server } from "../../config/model/config.ts";
import type { Probe } from "../probes/probe.ts";
import type { Reach } from "../reach/reach.ts";
import type { LocalAddress } from "./addresses.ts";

/** Picks the servers that may be drawn at an address. Trying every server at every address would take quadratic time. */
export class ServersByAddress {
  private readonly byAddress = new Map<string, Server[]>();
  /** These are the requests that `-S` lists, by where they arrive. */
  private readonly examples = new Map<LocalAddress | undefined, Map<Server, Probe>>();

  constructor(reach: Reach, addresses: readonly LocalAddress[]) {
    const key = (address: string, port: number): string =>
      addressKey(isMagic(address) ? ANY_ADDRESS : address, port);
    const listed = new Map(
      addresses.map((each) => {
        const { address, port } = each.arrival.local;
        return [key(each.isRest ? ANY_ADDRESS : address, port), each];
      }),
    );
    for (const server of allServers(reach.config)) {
      for (const { address, port } of server.addresses)
        obtain(this.byAddress, key(address, port), () => []).push(server);
      const example = reach.example(server);
      if (!example) continue;
      const { address, port } = example.arrival.local;
      const where = listed.get(key(address, port)) ?? listed.get(key(ANY_ADDRESS, port));
      obtain(this.examples, where, () => new Map()).set(server, example);
    }
  }

  /**
   * Returns the servers to try at an address, in file order. `fallbacks` are those that take an unknown name or no
   * name there.
   */
  at(where: LocalAddress, fallbacks: readonly Server[]): Server[] {
    const { server, local } = where.arrival;
    // A connection that went to a vhost for its very address is lost to those on `*`.
    const isExact = server.kind !== "main" && !server.addresses.some(({ address }) => isMagic(address));
    const own = (isExact ? [local.address] : [local.address, ANY_ADDRESS]).flatMap((address) =>
      [local.port, ANY_PORT].flatMap((port) => this.byAddress.get(addressKey(address, port)) ?? []),
    );
    const exemplified = this.examples.get(where)?.keys() ?? [];
    return [...new Set([server, ...fallbacks, ...own, ...exemplified])].sort((a, b) => a.order - b.order);
  }

  exampleAt(where: LocalAddress, server: Server): Probe | undefined {
    return this.examples.get(where)?.get(server);
  }
}
