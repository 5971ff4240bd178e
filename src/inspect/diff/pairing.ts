// Which server of the next configuration is which of the present one.

import { obtain } from "../../base/collections.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { positionKey } from "../../config/problem.ts";
import { formatAddress, rootOf } from "../words/servers.ts";

/** Something about a vhost, or undefined if the vhost does not say it itself. */
type Trait = (vhost: Server) => string | undefined;

const sorted = (words: readonly string[]): string => [...new Set(words)].sort().join(" ").toLowerCase();

const ROOT_LINES = ["DocumentRoot", "VirtualDocumentRoot", "VirtualDocumentRootIP"];

const position: Trait = ({ at }) => positionKey(at);
const name: Trait = (vhost) => vhost.name.toLowerCase();
const addresses: Trait = (vhost) => sorted(vhost.addresses.map(formatAddress));
const root: Trait = rootOf;
const ownName: Trait = (vhost) => (vhost.nameSource === "ServerName" ? name(vhost) : undefined);
const nameIfAny: Trait = (vhost) => ownName(vhost) ?? "";
const ownRoot: Trait = (vhost) =>
  ROOT_LINES.some((line) => vhost.lines.has(line)) ? root(vhost) : undefined;
const hosts: Trait = (vhost) => sorted(vhost.addresses.map(({ written }) => written));
const ports: Trait = (vhost) => sorted(vhost.addresses.map(({ port }) => `${port}`));
const otherClaims: Trait = ({ serverAliases, serverPath, port }) =>
  `${sorted(serverAliases)} ${serverPath} ${port}`;

interface Round {
  readonly traits: readonly Trait[];
  /** Whether several vhosts that are alike pair off in file order. Otherwise they are left for a later round. */
  readonly inOrder?: true;
}

/** From the surest sign to the weakest. Each round sees only the vhosts that are still unpaired. */
const ROUNDS: readonly Round[] = [
  // One section of one file, which both configurations read.
  { traits: [position] },
  { traits: [name, addresses, root, otherClaims], inOrder: true },
  { traits: [name, addresses, root], inOrder: true },
  { traits: [position, nameIfAny], inOrder: true },
  // Edited in one respect.
  { traits: [nameIfAny, addresses, otherClaims] },
  { traits: [ownName, addresses] },
  { traits: [nameIfAny, root, hosts] },
  { traits: [ownName, root, ports] },
  { traits: [ownName, root] },
  { traits: [ownRoot, addresses] },
  // Edited in two, but still the only one with its name.
  { traits: [ownName, ports] },
  { traits: [ownName] },
  { traits: [nameIfAny, ownRoot] },
];

/** Maps each server that both configurations have to its counterpart, in both directions. */
export function pairServers(before: Config, after: Config): ReadonlyMap<Server, Server> {
  const counterparts = new Map<Server, Server>().set(before.main, after.main).set(after.main, before.main);
  for (const { traits, inOrder } of ROUNDS) {
    const unpaired = ({ vhosts }: Config): Server[] => vhosts.filter((vhost) => !counterparts.has(vhost));
    const later = grouped(unpaired(after), traits);
    for (const [key, olds] of grouped(unpaired(before), traits)) {
      const news = later.get(key) ?? [];
      if (!inOrder && (olds.length > 1 || news.length > 1)) continue;
      for (const [index, old] of olds.entries()) {
        const next = news[index];
        if (next) counterparts.set(old, next).set(next, old);
      }
    }
  }
  return counterparts;
}

function grouped(vhosts: readonly Server[], traits: readonly Trait[]): Map<string, Server[]> {
  const groups = new Map<string, Server[]>();
  for (const vhost of vhosts) {
    const values = traits.map((trait) => trait(vhost));
    if (!values.includes(undefined)) obtain(groups, values.join("\n"), () => []).push(vhost);
  }
  return groups;
}
