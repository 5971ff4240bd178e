import { lookUpAll } from "../base/dns/batch.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { Failure } from "../base/errors.ts";
import type { Position } from "../base/position.ts";
import type { Config, NameSource } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";

const MAX_NAMED = 5;

interface Lookup {
  /** A name, or the address of a reverse lookup. */
  readonly name: string;
  readonly at: Position;
}

function namedBy({ vhosts }: Config, source: NameSource): Lookup[] {
  return vhosts.flatMap(({ nameSource, addresses: [first], at }) =>
    nameSource === source && first ? [{ name: first.address, at }] : [],
  );
}

/** Returns the names that have no address in `next`, apart from those that had none in `old` either. */
function lostNames(old: Config, next: Config): Lookup[] {
  const wasMissing = new Set(old.unresolved.map(({ name }) => name.toLowerCase()));
  const { name, lines, at } = next.main;
  const isSameMain = name === old.main.name && next.vhostRules === old.vhostRules;
  const losesMain = isSameMain && old.mainAddresses.length > 0 && next.mainAddresses.length === 0;
  return [
    ...(losesMain ? [{ name, at: lines.get("ServerName") ?? at }] : []),
    ...next.unresolved.filter(({ name }) => !wasMissing.has(name.toLowerCase())),
  ];
}

/** Returns the addresses whose reverse lookup gave a vhost its name in `old`, and gives none in `next`. */
function lostAddresses(old: Config, next: Config): Lookup[] {
  const wasNamed = new Set(namedBy(old, "reverse lookup").map(({ name }) => name));
  return namedBy(next, "failed lookup").filter(({ name }) => wasNamed.has(name));
}

/** Looks the names up again, and returns those for which the resolver does not confirm that there is no record. */
async function unconfirmed(lost: Lookup[], lookUp: (name: string) => Promise<string[]>): Promise<Lookup[]> {
  const confirmed = await lookUpAll(
    lost.map(({ name }) => name),
    async (name) => ((await lookUp(name)).length === 0 ? [name] : []),
  );
  return lost.filter(({ name }) => !confirmed.get(name)?.length);
}

/** Fails a reload that would drop or move a server only because the resolver is silent, which is not "no such name". */
export async function refuseLostNames(old: Config, next: Config, resolver: Resolver): Promise<void> {
  const lookups = await Promise.all([
    unconfirmed(lostNames(old, next), (name) => resolver.addresses(name)),
    unconfirmed(lostAddresses(old, next), (address) => resolver.names(address)),
  ]);
  const lines = lookups
    .flat()
    .slice(0, MAX_NAMED)
    .map(({ name, at }) => `${formatPosition(at)}: The resolver did not reply for ${name}.`);
  if (lines.length > 0) throw new Failure(`${lines.join(" ")} Reload again once it does.`);
}
