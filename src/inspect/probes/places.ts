import type { Endpoint } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  type Config,
  isMagic,
  type Listen,
  type Server,
  type VhostAddress,
} from "../../config/model/config.ts";
import { covers, isWildcardAddress } from "../../config/settle/listens.ts";
import { arriveAt } from "../../tls/selection.ts";
import type { Arrival } from "../../vhost/match.ts";

/** Returns whether a vhost's address and port fit a connection to `local`. */
export function fits({ address, port }: VhostAddress, local: Endpoint): boolean {
  return (isMagic(address) || address === local.address) && (port === ANY_PORT || port === local.port);
}

/** Up to this many places are listed in full, since `-S` shows them. Past that, those that are alike are left out. */
const MAX_ALIKE = 2000;

/**
 * Returns the distinct local ends that a connection can have: each address that is listened on or that one of the
 * configurations names, and `otherAddress`, which stands for all the rest.
 */
export function distinctEndpoints(
  configs: readonly Config[],
  listens: readonly Listen[],
): { endpoints: Endpoint[]; otherAddress: string } {
  const named = new Map(configs.map(({ main }) => [main.port, new Set<string>()]));
  const everyNamed = new Set<string>();
  for (const { address, port } of configs.flatMap(({ vhosts }) =>
    vhosts.flatMap((vhost) => vhost.addresses),
  )) {
    const onPort = obtain(named, port, () => new Set());
    if (!isMagic(address)) onPort.add(address);
    everyNamed.add(address);
  }
  const otherAddress = firstLoopbackExcept(everyNamed);
  const usual = [...configs.flatMap(({ mainAddresses }) => mainAddresses), otherAddress];
  const onEveryPort = named.get(ANY_PORT) ?? new Set();
  const hasRoom = onEveryPort.size * listens.length <= MAX_ALIKE;
  const withPlainPort = new Set<string>();
  const endpoints = listens.flatMap(({ address: bound, port }) => {
    if (!isWildcardAddress(bound)) return { address: bound, port };
    const isPlain = !named.has(port);
    // The ports that no address names are all alike, so one of them can do for the vhosts on any port.
    const onAnyPort = !hasRoom && isPlain && withPlainPort.has(bound) ? [] : onEveryPort;
    if (isPlain) withPlainPort.add(bound);
    const addresses = [...new Set([...usual, ...(named.get(port) ?? []), ...onAnyPort])];
    return addresses.filter((address) => covers(bound, address)).map((address) => ({ address, port }));
  });
  return { endpoints, otherAddress };
}

/** Indexes the distinct places where a connection can arrive. A place is a local address and port. */
export class Places {
  readonly config: Config;
  readonly all: readonly Arrival[];
  /** The places are sorted here so that those whose scan covers the most vhosts come first. */
  readonly widestFirst: readonly Arrival[];
  /** This groups `widestFirst` by the connection vhost's `Port`, which a request has to name for a scan to run. */
  readonly byScanPort = new Map<number, Arrival[]>();
  /** No `<VirtualHost>` line names this address, so it stands for all such addresses. */
  readonly otherAddress: string;
  /** This is true if clients name a `Port` that is not listened on, as they do behind a port mapping. */
  readonly isPortMapped: boolean;
  /** The places are indexed by address, and then by port. Either may be "any". */
  private readonly byAddress = new Map<string, Map<number, Arrival[]>>();
  private readonly byServer = new Map<Server, Arrival[]>();

  constructor(config: Config) {
    this.config = config;
    const { endpoints, otherAddress } = distinctEndpoints([config], config.listens);
    this.otherAddress = otherAddress;
    this.all = endpoints.map((local) => arriveAt(config, local));
    for (const arrival of this.all) {
      obtain(this.byServer, arrival.server, () => []).push(arrival);
      for (const host of [arrival.local.address, ANY_ADDRESS]) {
        const byPort = obtain(this.byAddress, host, () => new Map());
        for (const port of [arrival.local.port, ANY_PORT]) obtain(byPort, port, () => []).push(arrival);
      }
    }
    this.widestFirst = this.all.toSorted((a, b) => b.server.order - a.server.order);
    for (const arrival of this.widestFirst)
      obtain(this.byScanPort, arrival.server.port, () => []).push(arrival);
    this.isPortMapped =
      config.main.lines.has("Port") && !config.listens.some(({ port }) => port === config.main.port);
  }

  /** Returns the places whose connection vhost is this server. */
  heldBy(server: Server): readonly Arrival[] {
    return this.byServer.get(server) ?? [];
  }

  /** Returns the places that a vhost's address fits. */
  at({ address, port }: Pick<VhostAddress, "address" | "port">): readonly Arrival[] {
    return this.byAddress.get(isMagic(address) ? ANY_ADDRESS : address)?.get(port) ?? [];
  }

  /** Returns where a vhost's own clients arrive: a place for each of its addresses that has one. */
  homes(server: Server): Arrival[] {
    return server.addresses.map((address) => this.home(server, address)).filter((home) => home !== undefined);
  }

  home(server: Server, { address, port }: VhostAddress): Arrival | undefined {
    const exact = this.at({ address, port: port === ANY_PORT ? server.port : port })[0];
    if (exact) return exact;
    const [onAnyPort] = this.at({ address, port: ANY_PORT });
    // Behind a port mapping, a name-based vhost's clients name one port and arrive on another.
    const isMapped = this.isPortMapped && server.kind === "name-based" && onAnyPort?.scanPort === server.port;
    return port === ANY_PORT || isMapped ? onAnyPort : undefined;
  }
}

function firstLoopbackExcept(taken: ReadonlySet<string>): string {
  for (let number = 1; ; number++) {
    const address = `127.${number >> 16}.${(number >> 8) & 255}.${number & 255}`;
    if (!taken.has(address)) return address;
  }
}
