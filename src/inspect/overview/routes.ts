// Finds which names lead to which server at each address. It asks the real matcher, so it repeats no matching rule.
import { comparableHost } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { literalAddresses } from "../../base/dns/literal.ts";
import { allServers, isMagic, type Server } from "../../config/model/config.ts";
import { misdirection, selectCertificate } from "../../tls/selection.ts";
import type { Arrival } from "../../vhost/match.ts";
import {
  ask,
  byName,
  byOwnPath,
  byPath,
  byUnknownName,
  isSendable,
  type Probe,
  reaches,
} from "../probes/probe.ts";
import type { Reach } from "../reach/reach.ts";
import { sniFor } from "../words/certificates.ts";
import { type LocalAddress, localAddresses } from "./addresses.ts";
import { ServersByAddress } from "./candidates.ts";

/** A recipient is the server that responds, or the status of a refusal. */
export type Recipient = Server | number;

/** A route name is a name, an alias or a `ServerPath` that a server asks for. */
export interface RouteName {
  /** An `address` is sent as `Host` just as it is written, so its `*` is no wildcard. */
  readonly kind: "name" | "path" | "address";
  readonly text: string;
  /** If none of its requests comes to the server, this is who gets them instead. */
  readonly lostTo?: Recipient | undefined;
}

/** A route says how requests at one address come to one server. */
export interface ServerRoute {
  readonly server: Server;
  readonly claims: readonly RouteName[];
  readonly takesUnknownNames: boolean;
  readonly takesNoHost: boolean;
  /** The example is undefined for a server that nothing reaches. */
  readonly example: Probe | undefined;
}

/** An address group holds the addresses at which every name goes the same way. */
export interface AddressGroup {
  readonly addresses: LocalAddress[];
  readonly routes: readonly ServerRoute[];
  /** The refusal is the status that an unknown name gets, if no server takes it. */
  readonly refusal: number | undefined;
  /** These are some of the vhosts of other addresses whose names work here too, as they can in Apache 1.2. */
  readonly crossings: readonly Server[];
}

export interface Routes {
  readonly groups: readonly AddressGroup[];
  readonly unreachable: readonly ServerRoute[];
}

/** Only this many vhosts are tried at other vhosts' addresses, since trying every pair would take quadratic time. */
const MAX_CROSSING_TRIES = 32;
const MAX_CROSSINGS = 2;

export function findRoutes(reach: Reach): Routes {
  const addresses = localAddresses(reach.places);
  const candidates = new ServersByAddress(reach, addresses);
  const groups = new Map<string, AddressGroup>();
  for (const address of addresses) {
    const { arrival } = address;
    const unknown = byUnknownName(arrival, reach.sampleNames);
    const fallback = recipientOf(unknown);
    const routes = candidates
      .at(
        address,
        [unknown, byPath(arrival, "/")].map((probe) => ask(probe).server),
      )
      .map((server) => route(reach, unknown, server, candidates.exampleAt(address, server)))
      .filter(({ example }) => example);
    const group = {
      addresses: [],
      routes,
      refusal: typeof fallback === "number" ? fallback : undefined,
      crossings: crossings(reach, arrival, routes),
    };
    obtain(groups, signature(group, arrival), () => group).addresses.push(address);
  }

  const drawn = new Set([...groups.values()].flatMap(({ routes }) => routes.map(({ server }) => server)));
  const unreachable = allServers(reach.config)
    .filter((server) => !drawn.has(server))
    .map((server) => ({
      server,
      claims: claimsOf(server),
      takesUnknownNames: false,
      takesNoHost: false,
      example: undefined,
    }));
  return { groups: [...groups.values()], unreachable };
}

function recipientOf(probe: Probe): Recipient {
  const { arrival, host } = probe;
  const match = ask(probe);
  const handshake = selectCertificate(arrival, sniFor(host?.name));
  return match.refusal ?? misdirection(arrival, handshake, match)?.status ?? match.server;
}

function claimsOf({ name, serverAliases, serverPath, addresses }: Server): RouteName[] {
  const written = addresses
    .map((address) => address.written)
    .filter((host) => !isMagic(host) && !literalAddresses(host));
  const names = new Map([name, ...serverAliases, ...written].map((text) => [comparableHost(text), text]));
  return [
    ...[...names.values()].map((text): RouteName => ({ kind: "name", text })),
    ...(serverPath === undefined || !isSendable(serverPath)
      ? []
      : [{ kind: "path", text: toText(serverPath) } as const]),
  ];
}

function* probesOf(
  { sampleNames }: Reach,
  arrival: Arrival,
  server: Server,
  claim: RouteName,
): Generator<Probe> {
  if (claim.kind === "path") yield* byOwnPath(arrival, server);
  else for (const name of sampleNames.of(claim.text)) yield byName(arrival, name);
}

/**
 * Finds how requests at one address reach a server. `listed` is the request that `-S` gives for the server, if it
 * arrives here.
 */
function route(reach: Reach, unknown: Probe, server: Server, listed: Probe | undefined): ServerRoute {
  const { arrival } = unknown;
  let example = listed;
  const arrives = (probe: Probe): boolean => {
    const isOurs = reaches(probe, server);
    if (isOurs) example ??= probe;
    return isOurs;
  };
  const claims = claimsOf(server).map((claim) => {
    let lostTo: Recipient | undefined;
    for (const probe of probesOf(reach, arrival, server, claim)) {
      if (arrives(probe)) return claim;
      lostTo ??= recipientOf(probe);
    }
    return { ...claim, lostTo };
  });
  // The address in a `<VirtualHost>` line is a name too, but worth drawing only where no other works.
  if (claims.every(({ lostTo }) => lostTo)) {
    const spelt = server.addresses.find(({ written }) => arrives(byName(arrival, written)));
    if (spelt) claims.push({ kind: "address", text: spelt.written });
  }
  const takesUnknownNames = arrives(unknown);
  const takesNoHost = arrives(byPath(arrival, "/"));
  return { server, claims, takesUnknownNames, takesNoHost, example };
}

function crossings({ config }: Reach, arrival: Arrival, routes: readonly ServerRoute[]): Server[] {
  const drawn = new Set(routes.map(({ server }) => server));
  return config.vhosts
    .slice(0, MAX_CROSSING_TRIES)
    .filter((vhost) => !drawn.has(vhost) && reaches(byName(arrival, vhost.name), vhost))
    .slice(0, MAX_CROSSINGS);
}

/** Returns a key that is equal for addresses that the page would draw alike, apart from their example requests. */
function signature({ routes, refusal, crossings }: AddressGroup, { isTls }: Arrival): string {
  const routeMarks = routes.map(({ server, claims, takesUnknownNames, takesNoHost }) => [
    server.order,
    claims.map(({ lostTo }) => (typeof lostTo === "object" ? [lostTo.order] : lostTo)),
    takesUnknownNames,
    takesNoHost,
  ]);
  return JSON.stringify([isTls, refusal, crossings.map(({ order }) => order), routeMarks]);
}
