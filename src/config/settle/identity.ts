// Who a server is: the part of settling in which the two Apaches differ.
import { asHost } from "../../base/address.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import type { Server, VhostAddress } from "../model/config.ts";
import type { ServerDraft, WrittenAddress } from "../model/draft.ts";

/** What a vhost is measured against. */
export interface MainServer {
  readonly name: string;
  readonly port: number;
  readonly addresses: readonly string[];
}

/** A vhost that has at least one address that resolves. */
export interface PlacedVhost {
  readonly own: ServerDraft;
  readonly addresses: readonly [VhostAddress, ...VhostAddress[]];
}

export type Name = Pick<Server, "name" | "nameSource">;

export interface Identity extends Pick<Server, "kind" | "port" | "urlPort"> {
  /** The name to take without a `ServerName`. With none, it is the reverse lookup of the first address. */
  readonly defaultName: Name | undefined;
}

export interface IdentityRules {
  /** Whether it matters what the main server's name resolves to. */
  readonly needsMainAddresses: boolean;
  /** The main server's name if it has no `ServerName`. */
  machineName(resolver: Resolver): Promise<string>;
  /** One member of an address set, given one address that the written host stands for. */
  address(written: WrittenAddress, address: string, own: ServerDraft): VhostAddress;
  /** Sees all the vhosts first, since one's kind may depend on the others. */
  identifier(vhosts: readonly PlacedVhost[], main: MainServer): (vhost: PlacedVhost) => Identity;
}

export function reverseName(address: string, names: readonly string[] = []): Name {
  // The name goes into Location headers, and whoever runs the reverse zone chose it.
  const name = names.find((found) => /^[\w.-]+$/.test(found));
  return name
    ? { name, nameSource: "reverse lookup" }
    : { name: asHost(address), nameSource: "failed lookup" };
}
