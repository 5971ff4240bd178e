// Pairs each server of the present configuration with its version in the next.

import { obtain } from "../../base/collections.ts";
import type { Config, Server } from "../../config/model/config.ts";
import { positionKey } from "../../config/problem.ts";
import { formatAddress, hasOwnRoot, rootOf } from "../words/servers.ts";

/** A trait returns one fact about a vhost, or undefined if the vhost has no line of its own for it. */
type Trait = (vhost: Server) => string | undefined;

const sorted = (words: readonly string[]): string => [...new Set(words)].sort().join(" ").toLowerCase();

const position: Trait = ({ at }) => positionKey(at);
const name: Trait = (vhost) => vhost.name.toLowerCase();
const addresses: Trait = (vhost) => sorted(vhost.addresses.map(formatAddress));
const root: Trait = rootOf;
const ownName: Trait = (vhost) => (vhost.nameSource === "ServerName" ? name(vhost) : undefined);
const nameIfAny: Trait = (vhost) => ownName(vhost) ?? "";
const ownRoot: Trait = (vhost) => (hasOwnRoot(vhost) ? root(vhost) : undefined);
const hosts: Trait = (vhost) => sorted(vhost.addresses.map(({ written }) => written));
const ports: Trait = (vhost) => sorted(vhost.addresses.map(({ port }) => `${port}`));
const otherClaims: Trait = ({ serverAliases, serverPath, port }) =>
  `${sorted(serverAliases)} ${serverPath} ${port}`;

interface Pass {
  readonly traits: readonly Trait[];
  /** If this is set, several vhosts that are alike are paired in file order. Otherwise they are left for a later pass. */
  readonly inOrder?: true;
}

/** The passes go from the surest sign to the weakest. Each sees only the vhosts that are still unpaired. */
const PASSES: readonly Pass[] = [
  // The first passes find unchanged vhosts, starting with a section of a file that both configurations read.
  { traits: [position] },
  { traits: [name, addresses, root, otherClaims], inOrder: true },
  { traits: [name, addresses, root], inOrder: true },
  { traits: [position, nameIfAny], inOrder: true },
  // These find a vhost that was edited in one respect.
  { traits: [nameIfAny, addresses, otherClaims] },
  { traits: [ownName, addresses] },
  { traits: [nameIfAny, root, hosts] },
  { traits: [ownName, root, ports] },
  { traits: [ownName, root] },
  { traits: [ownRoot, addresses] },
  // These find a vhost that was edited in two respects, but is still the only one with its name.
  { traits: [ownName, ports] },
  { traits: [ownName] },
  { traits: [nameIfAny, ownRoot] },
];

/** Maps each server that both configurations have to its counterpart, in both directions. */
export function pairServers(before: Config, after: Config): ReadonlyMap<Server, Server> {
  const counterparts = new Map<Server, Server>().set(before.main, after.main).set(after.main, before.main);
  for (const { traits, inOrder } of PASSES) {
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
