import { addressKey, type Endpoint, type Subnet } from "../base/address.ts";
import { remembered } from "../base/remembered.ts";
import { ANY_ADDRESS, ANY_PORT, type Config, isMagic, type Server } from "../config/model/config.ts";
import { covers } from "../config/model/remote-ip.ts";

/**
 * Says on which addresses connections begin with a PROXY header. The header comes before any name, so a vhost's
 * `RemoteIPProxyProtocol` holds for its addresses. The last one for the most exact address wins, and the main
 * server's holds for the rest.
 */
class ProxyProtocolTable {
  readonly isUsed: boolean;
  private readonly main: Server;
  private readonly deciders = new Map<string, Server>();

  constructor({ main, vhosts }: Config) {
    this.main = main;
    for (const vhost of vhosts) {
      if (!vhost.lines.has("RemoteIPProxyProtocol")) continue;
      for (const { address, port } of vhost.addresses) {
        this.deciders.set(addressKey(isMagic(address) ? ANY_ADDRESS : address, port), vhost);
      }
    }
    this.isUsed = [main, ...this.deciders.values()].some(({ settings }) => settings.proxyProtocol);
  }

  /** Returns the server whose `RemoteIPProxyProtocol` makes a connection begin with the header, if one does. */
  demandedBy(local: Endpoint, connectionVhost: Server, peer: Subnet | undefined): Server | undefined {
    const decider = this.decider(local);
    if (!decider.settings.proxyProtocol) return undefined;
    const isExcepted = [decider, connectionVhost].some(({ settings }) =>
      settings.proxyProtocolExceptions.some((network) => covers(network, peer)),
    );
    return isExcepted ? undefined : decider;
  }

  /** Returns the server whose `RemoteIPProxyProtocol` setting holds for an address. */
  decider({ address, port }: Endpoint): Server {
    const { deciders } = this;
    return (
      deciders.get(addressKey(address, port)) ??
      deciders.get(addressKey(address, ANY_PORT)) ??
      deciders.get(addressKey(ANY_ADDRESS, port)) ??
      deciders.get(addressKey(ANY_ADDRESS, ANY_PORT)) ??
      this.main
    );
  }
}

export const proxyProtocolTable = remembered((config: Config) => new ProxyProtocolTable(config));
