import { isDeepStrictEqual } from "node:util";
import { type Eventually, when } from "../base/eventually.ts";
import type { Server } from "../config/model/config.ts";
import { isListenedOn } from "../config/settle/listens.ts";
import type { Request } from "../http/request.ts";
import type { Client } from "../site/request/client.ts";
import { type Misdirection, misdirection, type Selection, selectCertificate } from "../tls/selection.ts";
import { type Arrival, keepMatchedName, type Match } from "../vhost/match.ts";
import { proxyProtocolTable } from "../vhost/proxy-protocol.ts";
import type { Generation } from "./generation.ts";

/** The server that a request goes to. With a `misdirection`, it came over a connection that may not reach that server. */
export interface Route extends Pick<Match, "server" | "rule" | "refusal"> {
  readonly misdirection?: Misdirection;
}

/** Finds the server for each request of one connection, by the configuration in force. */
export class Router {
  generation: Generation;
  private readonly inForce: () => Generation;
  private readonly peer: Client;
  private arrival: Arrival;
  private selection: Selection | undefined = undefined;
  private latest: (Match & Route) | undefined = undefined;

  constructor(inForce: () => Generation, peer: Client) {
    this.inForce = inForce;
    this.peer = peer;
    this.generation = inForce();
    this.arrival = this.arrive(this.generation);
  }

  get connectionVhost(): Server {
    return this.arrival.server;
  }

  /** The server whose certificate the handshake showed, or else the connection vhost. */
  get handshakeVhost(): Server {
    return this.selection?.owner ?? this.arrival.server;
  }

  /** The server whose `RemoteIPProxyProtocol` makes this connection begin with a PROXY header, if one does. */
  get proxyHeaderVhost(): Server | undefined {
    return this.findProxyHeaderVhost(this.arrival);
  }

  /** Chooses the certificate for a handshake. Without this call, the connection counts as plain. */
  selectCertificate(sni: string | undefined): Selection | undefined {
    this.selection = selectCertificate(this.arrival, sni);
    return this.selection;
  }

  /** Whether there has been a reload that the connection has not yet followed. */
  get isOutdated(): boolean {
    return this.generation !== this.inForce();
  }

  /**
   * Moves the connection to the configuration in force. Returns false if that would not have opened it in the same way,
   * because its port, its PROXY header or its TLS differs. The connection must then take no more requests.
   */
  followReload(): boolean {
    const generation = this.inForce();
    const arrival = this.arrive(generation);
    const selection = this.selection && selectCertificate(arrival, this.selection.sni);
    const local = { address: this.peer.localAddress, port: this.peer.localPort };
    const opensAlike =
      isListenedOn(generation.config.listens, local) &&
      !arrival.server.settings.tls === !this.connectionVhost.settings.tls &&
      !this.findProxyHeaderVhost(arrival) === !this.proxyHeaderVhost &&
      isDeepStrictEqual(demandsOf(selection), demandsOf(this.selection));
    if (!opensAlike) return false;
    this.generation = generation;
    this.arrival = arrival;
    this.selection = selection;
    this.latest = undefined;
    return true;
  }

  route(request: Request): Eventually<Route> {
    if (request.scheme !== undefined) return this.routeAbsolute(request);
    // For a request with a plain path and a `Host`, that header alone decides, and a client usually sends the same one
    // again.
    if (request.host && request.host === this.latest?.hostName) return this.latest;
    const match = this.generation.match(this.arrival, request);
    if (match.scan === "port differs" && match.hostName)
      this.generation.portWarning.consider(this.arrival, match.hostName);
    this.latest = checked(this.arrival, this.selection, match);
    return this.latest;
  }

  /** Returns the route for bytes that never became a request. */
  unmatched(): Route {
    return { server: this.arrival.server, rule: "find_virtual_server", refusal: undefined };
  }

  /** Picks the connection vhost. The local address costs a system call, so it is read only if some vhost depends on it. */
  private arrive(generation: Generation): Arrival {
    return generation.arrive(generation.dependsOnAddress ? this.peer.localAddress : "", this.peer.localPort);
  }

  private findProxyHeaderVhost({ config, server }: Arrival): Server | undefined {
    const table = proxyProtocolTable(config);
    if (!table.isUsed) return undefined;
    const { localAddress: address, localPort: port, subnet } = this.peer;
    return table.demandedBy({ address, port }, server, subnet);
  }

  /** Routes an absolute target. Apache's `check_fulluri` compares its host with the local address, which may take a lookup. */
  private routeAbsolute(request: Request): Eventually<Route> {
    const { generation, selection, peer } = this;
    const arrival = generation.arrive(peer.localAddress, peer.localPort);
    const name = arrival.nameToLookUp(request);
    return when(name ? generation.lookups.addresses(name) : undefined, (resolved) => {
      const match = arrival.match(request, resolved);
      keepMatchedName(request, match);
      return checked(arrival, selection, match);
    });
  }
}

function checked(arrival: Arrival, selection: Selection | undefined, match: Match): Match & Route {
  const found = misdirection(arrival, selection, match);
  return found ? { ...match, server: found.server ?? match.server, misdirection: found } : match;
}

/** Returns the TLS settings that can refuse a client. */
function demandsOf(selection: Selection | undefined): object | undefined {
  if (!selection) return undefined;
  const { honorsCipherOrder, issuesTickets, sessionTimeout, ...demands } = selection.policy;
  return { ...demands, clientVerification: selection.tls.clientVerification?.identity };
}
