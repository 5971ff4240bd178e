import { asHost } from "../../base/address.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  DEFAULT_ADDRESS,
  type Globals,
  type Server,
  type ServerKind,
  type VhostAddress,
} from "../model/config.ts";

/** What a vhost is measured against. */
export interface MainServer {
  readonly name: string;
  readonly port: number;
  readonly addresses: readonly string[];
}

export interface PlacedVhost {
  readonly addresses: readonly [VhostAddress, ...VhostAddress[]];
  readonly port: number;
  readonly hasPortStatement: boolean;
}

export function classify(vhost: PlacedVhost, main: MainServer, rules: Globals["vhostRules"]): ServerKind {
  const shared = vhost.addresses.filter(({ address }) => main.addresses.includes(address));
  const isNameBased =
    rules === "1.2.2"
      ? shared.length > 0 && vhost.port === main.port
      : shared.some(({ port }) => port === main.port || port === ANY_PORT) &&
        (!vhost.hasPortStatement || vhost.port === main.port);
  if (isNameBased) return "name-based";
  return vhost.addresses.some(({ address }) => address === DEFAULT_ADDRESS) ? "default" : "ip-based";
}

/** The name of a vhost that has no `ServerName`. `reverse` holds the names of IP-based vhosts' addresses. */
export function defaultName(
  kind: ServerKind,
  first: VhostAddress,
  main: MainServer,
  reverse: ReadonlyMap<string, readonly string[]>,
): Pick<Server, "name" | "nameSource"> {
  if (kind === "name-based") return { name: first.written, nameSource: "address" };
  if (kind === "default") return { name: main.name, nameSource: "main server" };
  // The answer goes into Location headers, and whoever runs the reverse zone chose it.
  const name = reverse.get(first.address)?.find((found) => /^[\w.-]+$/.test(found));
  if (name) return { name, nameSource: "reverse lookup" };
  return {
    name: first.address === ANY_ADDRESS ? main.name : asHost(first.address),
    nameSource: "failed lookup",
  };
}
