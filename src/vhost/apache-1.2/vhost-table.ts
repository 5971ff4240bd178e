import type { Endpoint } from "../../base/address.ts";
import { addressKey } from "../../base/address.ts";
import { obtain, setFirst } from "../../base/collections.ts";
import { remembered } from "../../base/remembered.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  type Config,
  DEFAULT_ADDRESS,
  type Server,
} from "../../config/model/config.ts";
import { ScanIndex } from "../scan-index.ts";

/** The indexes of one configuration. */
export interface VhostTable {
  readonly config: Config;
  /** For each address, the IP-based vhost latest in the file. */
  readonly ipBased: ReadonlyMap<string, Server>;
  /** For each `_default_` address, the vhost earliest in the file. */
  readonly defaults: ReadonlyMap<string, Server>;
  /** The vhosts that a scan covers whatever address the connection came to. */
  readonly everywhere: ScanIndex;
  /** Under `CrossAddressHosts Off`, the IP-based vhosts, by address. */
  readonly confined: ReadonlyMap<string, ScanIndex>;
  readonly lastNameBased: Server | undefined;
}

/** Returns the keys of the addresses that match a socket: its own and `*`, each on its port and on any. */
export function ipKeys({ address, port }: Endpoint): string[] {
  return [address, ANY_ADDRESS].flatMap((host) => [addressKey(host, port), addressKey(host, ANY_PORT)]);
}

export function defaultKeys({ port }: Endpoint): string[] {
  return [addressKey(DEFAULT_ADDRESS, port), addressKey(DEFAULT_ADDRESS, ANY_PORT)];
}

/** Returns whether a vhost can be matched only by connections to its own addresses. */
export function isConfined({ kind }: Server, { crossAddressHosts }: Config): boolean {
  return !crossAddressHosts && kind !== "name-based";
}

/**
 * Indexes a vhost's names. `ServerName` counts on the vhost's port, a written address on its own port, and an alias
 * on any.
 */
export function addToScan(index: ScanIndex, server: Server): void {
  index.addName(server.name, server.port, server);
  for (const { written, port } of server.addresses) index.addName(written, port, server);
  index.addAliasesAndPath(server);
}

export const vhostTable = remembered((config: Config): VhostTable => {
  const ipBased = new Map<string, Server>();
  const defaults = new Map<string, Server>();
  const everywhere = new ScanIndex();
  const confined = new Map<string, ScanIndex>();
  for (const server of config.vhosts) {
    const isNameBased = server.kind === "name-based";
    if (!isConfined(server, config)) addToScan(everywhere, server);
    for (const { address, port } of server.addresses) {
      if (address === DEFAULT_ADDRESS) setFirst(defaults, addressKey(address, port), server);
      else if (!isNameBased) ipBased.set(addressKey(address, port), server);
      if (!isConfined(server, config)) continue;
      const index = obtain(confined, addressKey(address, port), () => new ScanIndex());
      addToScan(index, server);
    }
  }
  const lastNameBased = config.vhosts.findLast(({ kind }) => kind === "name-based");
  return { config, ipBased, defaults, everywhere, confined, lastNameBased };
});
