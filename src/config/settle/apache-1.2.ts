// Apache 1.2 classifies each vhost by comparing it with the main server's addresses and `Port`.
import {
  ANY_ADDRESS,
  ANY_PORT,
  DEFAULT_ADDRESS,
  type ServerKind,
  type VhostAddress,
} from "../model/config.ts";
import type { IdentityRules, MainServer, PlacedVhost, ServerNaming } from "./identity.ts";
import { isWildcardAddress } from "./listens.ts";

/** Decides whether a vhost is name-based. `shared` holds the addresses that it has in common with the main server. */
type NameBasedTest = (shared: readonly VhostAddress[], vhost: PlacedVhost, mainPort: number) => boolean;

export const manualPage = apache12(
  (shared, { own }, mainPort) =>
    shared.some(({ port }) => port === mainPort || port === ANY_PORT) && (own.port ?? mainPort) === mainPort,
);

export const apache122 = apache12(
  (shared, vhost, mainPort) => shared.length > 0 && portOf(vhost) === mainPort,
);

function apache12(isNameBased: NameBasedTest): IdentityRules {
  return {
    needsMainAddresses: true,
    machineName: async ({ hostname }) => hostname,
    address: ({ host, port }, address, { mainPortAbove = 80 }) => ({
      written: host,
      address: isWildcardAddress(address) ? ANY_ADDRESS : address,
      port: port ?? mainPortAbove,
    }),
    identifier: (_, main) => (vhost) => {
      const { own, addresses } = vhost;
      const shared = addresses.filter(({ address }) => main.addresses.includes(address));
      const isDefault = addresses.some(({ address }) => address === DEFAULT_ADDRESS);
      const kind = isNameBased(shared, vhost, main.port) ? "name-based" : isDefault ? "default" : "ip-based";
      const port = portOf(vhost);
      // An implied port 80 is left out of URLs, because behind a TLS proxy that is not where clients connect.
      const urlPort = port === 80 ? own.port : port;
      return { kind, port, urlPort, defaultName: defaultName(kind, addresses[0], main) };
    },
  };
}

function portOf({ own, addresses: [first] }: PlacedVhost): number {
  return own.port ?? (first.port === ANY_PORT ? (own.mainPortAbove ?? 80) : first.port);
}

function defaultName(kind: ServerKind, first: VhostAddress, main: MainServer): ServerNaming | undefined {
  if (kind === "name-based") return { name: first.written, nameSource: "address" };
  if (kind === "default") return { name: main.name, nameSource: "main server" };
  return first.address === ANY_ADDRESS ? { name: main.name, nameSource: "failed lookup" } : undefined;
}
