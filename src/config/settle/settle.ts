// Settling turns a draft into a configuration. It looks up names, classifies the vhosts, names them, and applies
// inheritance.
import { lookUpAll } from "../../base/dns/batch.ts";
import { literalAddresses } from "../../base/dns/literal.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import {
  ANY_ADDRESS,
  type Config,
  isMagic,
  type LateDirective,
  type Listen,
  type Server,
  type Unresolved,
} from "../model/config.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { VhostRules } from "../model/rule-set.ts";
import { type Problems, quote } from "../problem.ts";
import { apache122, manualPage } from "./apache-1.2.ts";
import { apache24 } from "./apache-2.4.ts";
import {
  type IdentityRules,
  type MainServer,
  type PlacedVhost,
  reverseName,
  type ServerNaming,
} from "./identity.ts";
import { defaults, type Inherited, inherit } from "./inherit.ts";
import { distinctListens } from "./listens.ts";

type AddressesOf = (host: string) => readonly string[];

type SettledIdentity = Pick<
  Server,
  "kind" | "order" | "name" | "nameSource" | "port" | "urlPort" | "addresses"
>;

const IDENTITY_RULES: Readonly<Record<VhostRules, IdentityRules>> = {
  manual: manualPage,
  "1.2.2": apache122,
  "2.4": apache24,
};

export async function settle(draft: Draft, resolver: Resolver, problems: Problems): Promise<Config> {
  const rules = IDENTITY_RULES[draft.globals.vhostRules];
  const name = draft.main.name ?? (await rules.machineName(resolver));
  const mainNames = rules.needsMainAddresses ? [name] : [];
  const addressesOf = await lookUpHosts(draft, mainNames, resolver);
  const main: MainServer = { name, port: draft.main.port ?? 80, addresses: mainNames.flatMap(addressesOf) };

  const unresolved: Unresolved[] = [];
  const placed = draft.vhosts.flatMap((own) => place(own, rules, addressesOf, unresolved) ?? []);
  const identify = rules.identifier(placed, main);
  const identified = placed.map((vhost) => ({ vhost, identity: identify(vhost) }));
  const reverse = await lookUpAll(
    identified
      .filter(({ vhost, identity }) => vhost.own.name === undefined && !identity.defaultName)
      .map(({ vhost }) => vhost.addresses[0].address),
    (address) => resolver.names(address),
  );

  const base = inherit(defaults(draft.globals), draft.main, draft.main);
  const vhosts = identified.map(({ vhost: { own, addresses }, identity }, order) => {
    const { kind, port, urlPort, defaultName } = identity;
    const { address } = addresses[0];
    const { name, nameSource }: ServerNaming =
      own.name === undefined
        ? (defaultName ?? reverseName(address, reverse.get(address)))
        : { name: own.name, nameSource: "ServerName" };
    const settled = { kind, order, name, nameSource, port, urlPort, addresses };
    return server(own, settled, inherit(base, own, draft.main));
  });
  return {
    ...draft.globals,
    main: mainServer(draft.main, main, vhosts.length, base),
    vhosts,
    mainAddresses: main.addresses,
    listens: listens(draft, draft.main.portStatement ?? main.port, addressesOf, problems),
    unresolved,
    lateDirectives: withoutDropped(draft, new Set(placed.map(({ own }) => own))),
  };
}

function mainServer(own: ServerDraft, { name, port }: MainServer, order: number, base: Inherited): Server {
  const nameSource = own.name === undefined ? "machine" : "ServerName";
  return server(own, { kind: "main", order, name, nameSource, port, urlPort: own.port, addresses: [] }, base);
}

function server(own: ServerDraft, settled: SettledIdentity, inherited: Inherited): Server {
  const { kind, order, name, nameSource, port, urlPort, addresses } = settled;
  const { at, lines, serverAliases, serverPath } = own;
  const { settings, lists, lookupDefaults, accessLogs } = inherited;
  const scheme = own.scheme ?? settings.urlScheme;
  // biome-ignore format: one shape for every server, and a literal is far quicker to build than a spread.
  return { kind, order, name, nameSource, port, scheme, urlPort, addresses, at, lines, serverAliases,
    serverPath, settings, lists, lookupDefaults, accessLogs };
}

/** Returns the late directives, with dropped vhosts no longer counted among those above them. */
function withoutDropped({ vhosts, lateDirectives }: Draft, kept: ReadonlySet<ServerDraft>): LateDirective[] {
  let count = 0;
  const keptSoFar = vhosts.map((vhost) => (kept.has(vhost) ? ++count : count));
  return lateDirectives.map((late) => ({ ...late, vhostsAbove: keptSoFar[late.vhostsAbove - 1] ?? 0 }));
}

async function lookUpHosts(
  draft: Draft,
  mainNames: readonly string[],
  resolver: Resolver,
): Promise<AddressesOf> {
  const hosts = new Set([...mainNames, draft.bindAddress?.host ?? ANY_ADDRESS]);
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

/** Returns a vhost with its address set, or undefined if none of its names resolves. */
function place(
  own: ServerDraft,
  rules: IdentityRules,
  addressesOf: AddressesOf,
  unresolved: Unresolved[],
): PlacedVhost | undefined {
  const [first, ...rest] = own.addresses.flatMap((written) =>
    addressesOf(written.host).map((address) => rules.address(written, address, own)),
  );
  for (const { host } of own.addresses) {
    if (addressesOf(host).length === 0) unresolved.push({ name: host, at: own.at, dropsVhost: !first });
  }
  return first && { own, addresses: [first, ...rest] };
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
