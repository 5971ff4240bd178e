import { addressInHost, comparableHost } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import { matchesWildcard } from "../../base/wildcard.ts";
import type { Server } from "../../config/model/config.ts";

/** A claim is the line by which a vhost asks for a request, whatever the addresses and ports. */
export interface Claim {
  readonly by: "ServerName" | "ServerAlias" | "<VirtualHost>" | "ServerPath";
  readonly line: string;
  /** This is false for an IP address, which many vhosts share, and for a name that is only the main server's. */
  readonly isOwn: boolean;
}

export function nameClaim(vhost: Server, host: string): Claim | undefined {
  const name = comparableHost(host);
  const alias = vhost.serverAliases.find((one) => matchesWildcard(comparableHost(one), name));
  const isNamed = comparableHost(vhost.name) === name;
  if (isNamed && vhost.nameSource === "ServerName")
    return { by: "ServerName", line: "ServerName", isOwn: true };
  if (alias) return { by: "ServerAlias", line: `ServerAlias ${alias}`, isOwn: true };
  if (isNamed && vhost.nameSource === "main server")
    return { by: "ServerName", line: "the name that it takes from the main server", isOwn: false };
  if (isNamed && vhost.nameSource === "reverse lookup")
    return { by: "ServerName", line: "the reverse lookup of its address", isOwn: true };
  if (vhost.addresses.some(({ written }) => comparableHost(written) === name))
    return { by: "<VirtualHost>", line: "its <VirtualHost> line", isOwn: !addressInHost(name) };
  return isNamed
    ? { by: "<VirtualHost>", line: "the name that stands in for its own", isOwn: false }
    : undefined;
}

export function pathClaim({ serverPath = "" }: Server): Claim {
  return { by: "ServerPath", line: `ServerPath ${toText(serverPath)}`, isOwn: true };
}
