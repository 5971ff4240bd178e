import type { Backends } from "../backend/backends.ts";
import { canonicalAddress } from "../base/address.ts";
import { obtain } from "../base/collections.ts";
import { Lookups } from "../base/dns/lookups.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { allServers, type Config } from "../config/model/config.ts";
import type { Request } from "../http/request.ts";
import type { Batches } from "../log/batches.ts";
import { logProblem } from "../log/logger.ts";
import { Logs } from "../log/logs.ts";
import type { Hasher } from "../site/guard/passwords/hasher.ts";
import { Site } from "../site/site.ts";
import { Counters, type Meter } from "../status/counters.ts";
import { Handshakers } from "../tls/handshakers.ts";
import { arriveAt } from "../tls/selection.ts";
import type { Arrival, Match } from "../vhost/match.ts";
import { matcherFor } from "../vhost/matcher.ts";
import { HandshakeLog } from "./handshake-log.ts";
import { PortWarning } from "./port-warning.ts";

/** This bounds the cache of connection vhosts, since on loopback a client can choose among millions of local addresses. */
const MAX_ARRIVALS = 4096;

/** One loaded configuration, with its caches, logs and back ends. A request keeps the generation that it began under. */
export class Generation {
  readonly config: Config;
  readonly lookups: Lookups;
  readonly logs: Logs;
  readonly site: Site;
  readonly backends: Backends;
  readonly handshakers: Handshakers;
  readonly portWarning: PortWarning;
  readonly handshakeLog = new HandshakeLog();
  /** Whether the connection vhost can differ between two addresses on one port. */
  readonly dependsOnAddress: boolean;
  readonly logsClients: boolean;
  private latest: { readonly arrival: Arrival; readonly match: Match } | undefined = undefined;
  private readonly arrivals = new Map<number, Map<string, Arrival>>();

  constructor(
    config: Config,
    resolver: Resolver,
    hasher: Hasher,
    batches: Batches,
    meter: Meter,
    backends: Backends,
  ) {
    this.config = config;
    this.dependsOnAddress = matcherFor(config).dependsOnAddress;
    this.logsClients = allServers(config).some(({ accessLogs }) => accessLogs.length > 0);
    this.lookups = new Lookups(resolver);
    this.backends = backends;
    this.logs = new Logs(batches, new Counters(config, meter));
    this.site = new Site(
      config,
      this.lookups,
      hasher,
      (server, problem) => logProblem(this.logs.errorLog(server), problem),
      meter.monitor?.read,
    );
    this.handshakers = new Handshakers(config.keyPairs);
    this.portWarning = new PortWarning(this.logs);
  }

  /** Matches a request whose target is a path. The last match is reused, since new connections mostly ask for the same host. */
  match(arrival: Arrival, request: Request): Match {
    const { latest } = this;
    if (latest?.arrival === arrival && request.host && request.host === latest.match.hostName)
      return latest.match;
    this.latest = { arrival, match: arrival.match(request) };
    return this.latest.match;
  }

  /** Finds the connection vhost for a local address and port, as Apache's `find_virtual_server` does. */
  arrive(address: string, port: number): Arrival {
    const known = obtain(this.arrivals, port, () => new Map());
    if (known.size > MAX_ARRIVALS) known.clear();
    return obtain(known, address, () =>
      arriveAt(this.config, { address: canonicalAddress(address) ?? address, port }),
    );
  }
}
