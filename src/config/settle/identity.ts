// A server's kind, port and default name are the part of settling in which the two Apaches differ.
import { asHost } from "../../base/address.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import type { Server, VhostAddress } from "../model/config.ts";
import type { ServerDraft, WrittenAddress } from "../model/draft.ts";

/** Vhosts are classified by comparing them with these facts about the main server. */
export interface MainServer {
  readonly name: string;
  readonly port: number;
  readonly addresses: readonly string[];
}

/** Describes a vhost with at least one address that resolves. */
export interface PlacedVhost {
  readonly own: ServerDraft;
  readonly addresses: readonly [VhostAddress, ...VhostAddress[]];
}

export type ServerNaming = Pick<Server, "name" | "nameSource">;

export interface VhostIdentity extends Pick<Server, "kind" | "port" | "urlPort"> {
  /**
   * The vhost has this name if it has no `ServerName`. If it is undefined, the first address is looked up in reverse.
   */
  readonly defaultName: ServerNaming | undefined;
}

export interface IdentityRules {
  /** Is true if the main server's name has to be resolved. */
  readonly needsMainAddresses: boolean;
  /** Returns the main server's name for when it has no `ServerName`. */
  machineName(resolver: Resolver): Promise<string>;
  /** Returns one member of a vhost's address set, given one address that the written host resolves to. */
  address(written: WrittenAddress, address: string, own: ServerDraft): VhostAddress;
  /**
   * Returns a function that classifies each vhost. It sees them all first, since one's kind may depend on the others.
   */
  identifier(vhosts: readonly PlacedVhost[], main: MainServer): (vhost: PlacedVhost) => VhostIdentity;
}

export function reverseName(address: string, names: readonly string[] = []): ServerNaming {
  // A reverse lookup's name is used only if it is plain, because it goes into Location headers and a stranger may have
  // chosen it.
  const name = names.find((found) => /^[\w.-]+$/.test(found));
  return name
    ? { name, nameSource: "reverse lookup" }
    : { name: asHost(address), nameSource: "failed lookup" };
}
