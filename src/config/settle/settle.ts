// What happens after the last line: lookups, address sets, classification, default names, inheritance.
import { lookUpAll } from "../../dns/batch.ts";
import { literalAddresses } from "../../dns/literal.ts";
import type { Resolver } from "../../dns/resolver.ts";
import {
  ANY_ADDRESS,
  ANY_PORT,
  type Config,
  isMagic,
  type LateDirective,
  type Listen,
  type Server,
  type Unresolved,
} from "../model/config.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import { type Problems, quote } from "../problem.ts";
import { classify, defaultName, type MainServer, type PlacedVhost } from "./classify.ts";
import { defaults, type Inherited, inherit } from "./inherit.ts";
import { distinctListens, isWildcardAddress } from "./listens.ts";

type AddressesOf = (host: string) => readonly string[];

type Identity = Pick<Server, "kind" | "order" | "name" | "nameSource" | "port" | "addresses">;

export async function settle(draft: Draft, resolver: Resolver, problems: Problems): Promise<Config> {
  const name = draft.main.name ?? resolver.hostname;
  const addressesOf = await lookUpHosts(draft, name, resolver);
  const main: MainServer = { name, port: draft.main.port ?? 80, addresses: addressesOf(name) };

  const unresolved: Unresolved[] = [];
  const placed = draft.vhosts.flatMap((own) => {
    const vhost = place(own, addressesOf, unresolved);
    return vhost ? [{ own, vhost, kind: classify(vhost, main, draft.globals.vhostRules) }] : [];
  });
  const nameless = placed.filter(({ own, kind }) => kind === "ip-based" && own.name === undefined);
  const reverse = await lookUpAll(
    nameless.map(({ vhost }) => vhost.addresses[0].address).filter((address) => address !== ANY_ADDRESS),
    (address) => resolver.names(address),
  );

  const base = inherit(defaults(draft.globals), draft.main, draft.main);
  const vhosts = placed.map(({ own, vhost: { addresses, port }, kind }, order) => {
    const { name, nameSource } =
      own.name === undefined
        ? defaultName(kind, addresses[0], main, reverse)
        : { name: own.name, nameSource: "ServerName" as const };
    return server(own, { kind, order, name, nameSource, port, addresses }, inherit(base, own, draft.main));
  });
  const nameSource = draft.main.name === undefined ? "machine" : "ServerName";
  return {
    ...draft.globals,
    main: server(
      draft.main,
      { kind: "main", order: vhosts.length, name, nameSource, port: main.port, addresses: [] },
      base,
    ),
    vhosts,
    mainAddresses: main.addresses,
    listens: listens(draft, main.port, addressesOf, problems),
    unresolved,
    lateDirectives: withoutDropped(draft, new Set(placed.map(({ own }) => own))),
  };
}

function server(own: ServerDraft, identity: Identity, inherited: Inherited): Server {
  const { kind, order, name, nameSource, port, addresses } = identity;
  const { at, lines, serverAliases, serverPath } = own;
  const { settings, lists, lookupDefaults, accessLogs } = inherited;
  // biome-ignore format: one shape for every server, and a literal is far quicker to build than a spread.
  return { kind, order, name, nameSource, port, addresses, at, lines, serverAliases, serverPath,
    settings, lists, lookupDefaults, accessLogs };
}

/** The late directives, with dropped vhosts no longer counted among those above them. */
function withoutDropped({ vhosts, lateDirectives }: Draft, kept: ReadonlySet<ServerDraft>): LateDirective[] {
  let count = 0;
  const keptSoFar = vhosts.map((vhost) => (kept.has(vhost) ? ++count : count));
  return lateDirectives.map((late) => ({ ...late, vhostsAbove: keptSoFar[late.vhostsAbove - 1] ?? 0 }));
}

async function lookUpHosts(draft: Draft, mainName: string, resolver: Resolver): Promise<AddressesOf> {
  const hosts = new Set([mainName, draft.bindAddress?.host ?? ANY_ADDRESS]);
  for (const vhost of draft.vhosts) for (const { host } of vhost.addresses) hosts.add(host);
  const known = new Map<string, readonly string[]>();
  const names: string[] = [];
  for (const host of hosts) {
    const addresses = isMagic(host) ? [host] : literalAddresses(host);
    if (addresses) known.set(host, addresses);
    else names.push(host.toLowerCase());
  }
  const found = await lookUpAll(names, (name) => resolver.addresses(name));
  return (host) => known.get(host) ?? found.get(host.toLowerCase()) ?? [];
}

/** A vhost's address set and `Port`, or nothing if none of its names resolves. */
function place(
  own: ServerDraft,
  addressesOf: AddressesOf,
  unresolved: Unresolved[],
): PlacedVhost | undefined {
  const [first, ...rest] = own.addresses.flatMap(({ host, port }) =>
    addressesOf(host).map((address) => ({
      written: host,
      address: isWildcardAddress(address) ? ANY_ADDRESS : address,
      port,
    })),
  );
  for (const { host } of own.addresses) {
    if (addressesOf(host).length === 0) unresolved.push({ name: host, at: own.at, dropsVhost: !first });
  }
  if (!first) return undefined;
  const port = own.port ?? (first.port === ANY_PORT ? own.mainPortAbove : first.port);
  return { addresses: [first, ...rest], port, hasPortStatement: own.port !== undefined };
}

function listens(
  { listens, bindAddress, main }: Draft,
  port: number,
  addressesOf: AddressesOf,
  problems: Problems,
): Listen[] {
  if (listens.length > 0) return distinctListens(listens);
  const { host = ANY_ADDRESS, at = main.lines.get("Port") ?? main.at } = bindAddress ?? {};
  const addresses = addressesOf(host);
  const address = addresses.find((found) => !found.includes(":")) ?? addresses[0];
  if (address) return distinctListens([{ address, port, at }]);
  problems.error(
    at,
    `${quote(host)} does not resolve, so there is nothing to listen on`,
    "Write an IP address",
  );
  return [];
}
