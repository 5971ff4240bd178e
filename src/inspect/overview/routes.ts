// Which names lead to which server at each address. The matcher judges every one, so no rule set is spelt out here.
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
import { Candidates } from "./candidates.ts";

/** The server that responds, or the status of a refusal. */
export type Outcome = Server | number;

/** A name, an alias or a `ServerPath` that a server asks for. */
export interface Claim {
  /** An `address` is sent as `Host` just as it is written, so its `*` is no wildcard. */
  readonly kind: "name" | "path" | "address";
  readonly text: string;
  /** What its requests get instead, if none of them comes to the server. */
  readonly lostTo?: Outcome | undefined;
}

/** How requests at one address come to one server. */
export interface Route {
  readonly server: Server;
  readonly claims: readonly Claim[];
  readonly takesUnknownNames: boolean;
  readonly takesNoHost: boolean;
  /** Undefined for a server that nothing reaches. */
  readonly example: Probe | undefined;
}

/** Addresses at which every name goes the same way. */
export interface AddressGroup {
  readonly addresses: LocalAddress[];
  readonly routes: readonly Route[];
  /** The status that an unknown name gets, if no server takes it. */
  readonly refusal: number | undefined;
  /** Some of the vhosts of other addresses whose names work here too, as they can in Apache 1.2. */
  readonly crossings: readonly Server[];
}

export interface Routes {
  readonly groups: readonly AddressGroup[];
  readonly unreachable: readonly Route[];
}

/** Every name at every address would be the square of the number of vhosts. */
const MAX_CROSSING_TRIES = 32;
const MAX_CROSSINGS = 2;

export function findRoutes(reach: Reach): Routes {
  const addresses = localAddresses(reach.places);
  const candidates = new Candidates(reach, addresses);
  const groups = new Map<string, AddressGroup>();
  for (const address of addresses) {
    const { arrival } = address;
    const unknown = byUnknownName(arrival, reach.sampleNames);
    const fallback = outcome(unknown);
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

function outcome(probe: Probe): Outcome {
  const { arrival, host } = probe;
  const match = ask(probe);
  const handshake = selectCertificate(arrival, sniFor(host?.name));
  return match.refusal ?? misdirection(arrival, handshake, match)?.status ?? match.server;
}

function claimsOf({ name, serverAliases, serverPath, addresses }: Server): Claim[] {
  const written = addresses
    .map((address) => address.written)
    .filter((host) => !isMagic(host) && !literalAddresses(host));
  const names = new Map([name, ...serverAliases, ...written].map((text) => [comparableHost(text), text]));
  return [
    ...[...names.values()].map((text): Claim => ({ kind: "name", text })),
    ...(serverPath === undefined || !isSendable(serverPath)
      ? []
      : [{ kind: "path", text: toText(serverPath) } as const]),
  ];
}

function* probesOf({ sampleNames }: Reach, arrival: Arrival, server: Server, claim: Claim): Generator<Probe> {
  if (claim.kind === "path") yield* byOwnPath(arrival, server);
  else for (const name of sampleNames.of(claim.text)) yield byName(arrival, name);
}

/** `listed` is the request that `-S` gives for the server, if it arrives here. */
function route(reach: Reach, unknown: Probe, server: Server, listed: Probe | undefined): Route {
  const { arrival } = unknown;
  let example = listed;
  const arrives = (probe: Probe): boolean => {
    const isOurs = reaches(probe, server);
    if (isOurs) example ??= probe;
    return isOurs;
  };
  const claims = claimsOf(server).map((claim) => {
    let lostTo: Outcome | undefined;
    for (const probe of probesOf(reach, arrival, server, claim)) {
      if (arrives(probe)) return claim;
      lostTo ??= outcome(probe);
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

function crossings({ config }: Reach, arrival: Arrival, routes: readonly Route[]): Server[] {
  const drawn = new Set(routes.map(({ server }) => server));
  return config.vhosts
    .slice(0, MAX_CROSSING_TRIES)
    .filter((vhost) => !drawn.has(vhost) && reaches(byName(arrival, vhost.name), vhost))
    .slice(0, MAX_CROSSINGS);
}

/** All that the page says of an address, but for the example requests. */
function signature({ routes, refusal, crossings }: AddressGroup, { isTls }: Arrival): string {
  const routeMarks = routes.map(({ server, claims, takesUnknownNames, takesNoHost }) => [
    server.order,
    claims.map(({ lostTo }) => (typeof lostTo === "object" ? [lostTo.order] : lostTo)),
    takesUnknownNames,
    takesNoHost,
  ]);
  return JSON.stringify([isTls, refusal, crossings.map(({ order }) => order), routeMarks]);
}
