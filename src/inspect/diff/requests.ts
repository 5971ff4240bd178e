// Generates the requests worth putting to both configurations. If any request goes to one server now and to another
// next, one of these goes to the same two.
import type { Bytes } from "../../base/bytes.ts";
import { remembered } from "../../base/remembered.ts";
import { allServers, type Config, type Server } from "../../config/model/config.ts";
import type { Arrival, Target } from "../../vhost/match.ts";
import { isSendable, UNKNOWN_NAME } from "../probes/probe.ts";
import { SampleNames } from "../probes/sample-names.ts";
import { explainerOf } from "../rule-sets/explainers.ts";
import type { Edits } from "./edits.ts";
import { NameIndex, namesOf, patternsOf } from "./overlap.ts";
import { PrefixIndex } from "./sorted.ts";

export type Sides<T> = readonly [before: T, after: T];

type VhostsInScope = (arrival: Arrival) => Server[];

/** With more names than this near a pattern, it pays to build an index of just one place's vhosts. */
const MAX_NEAR = 64;

/** A name search describes how one configuration looks names up, at one place and with one port. */
interface NameSearch {
  /** The contenders are the vhosts in scope that may take a request from another, or lose one. */
  readonly contenders: readonly Server[];
  readonly fallback: readonly Server[];
  /** Yields names that fit both a pattern and something in scope. */
  sharedNames(pattern: string): Iterable<string>;
}

const NO_SEARCH: NameSearch = { contenders: [], fallback: [], sharedNames: () => [] };
const BOTH = [0, 1] as const;

const wholeIndex = remembered((config: Config) => new NameIndex(allServers(config)));

export class Requests {
  private readonly edits: Edits;
  private readonly sampleNames: SampleNames;
  private readonly wholeScopes: Sides<VhostsInScope>;
  private readonly editedScopes: Sides<VhostsInScope>;
  private readonly scopesAlike: boolean;
  private readonly paths: ReadonlySet<Bytes>;
  private readonly pathIndex: PrefixIndex<Bytes>;

  constructor([before, after]: Sides<Config>, edits: Edits) {
    const scopes = (isWanted: (vhost: Server) => boolean): Sides<VhostsInScope> => [
      explainerOf(before).scope(before.vhosts.filter(isWanted), before),
      explainerOf(after).scope(after.vhosts.filter(isWanted), after),
    ];
    this.edits = edits;
    const servers = [...allServers(before), ...allServers(after)];
    this.sampleNames = new SampleNames(servers, Number.POSITIVE_INFINITY);
    this.wholeScopes = scopes(() => true);
    this.editedScopes = scopes((vhost) => !edits.untouched.has(vhost));
    this.scopesAlike =
      explainerOf(before) === explainerOf(after) && before.crossAddressHosts === after.crossAddressHosts;
    this.paths = new Set(servers.flatMap(({ serverPath }) => serverPath ?? []));
    this.pathIndex = new PrefixIndex([...this.paths], (path) => path);
  }

  /** Yields the requests to try at one local address. `place` is that address as each configuration sees it. */
  *at(place: Sides<Arrival>): Generator<Target> {
    for (const port of distinctPorts(place)) {
      const ports = [scannedPort(place[0], port), scannedPort(place[1], port)] as const;
      const isQuiet = this.isQuiet(place) && ports[0] === ports[1];
      const side = (at: 0 | 1): NameSearch =>
        ports[at] === undefined ? NO_SEARCH : this.side(at, place[at], isQuiet);
      for (const name of this.names([side(0), side(1)])) yield { path: "/", host: { name, port } };
    }
    const contenders = BOTH.flatMap((at) => this.side(at, place[at], this.isQuiet(place)).contenders);
    for (const path of this.pathsFor(contenders)) yield { path, host: undefined };
  }

  /**
   * Returns whether the same connection vhost chooses among the same vhosts, so that only edited ones can make a
   * difference.
   */
  private isQuiet([{ server }, after]: Sides<Arrival>): boolean {
    const { counterparts, untouched } = this.edits;
    return (
      this.scopesAlike &&
      counterparts.get(server) === after.server &&
      (server.kind === "main" || untouched.has(server))
    );
  }

  private side(at: 0 | 1, arrival: Arrival, isQuiet: boolean): NameSearch {
    // A connection vhost's own names save a request from `UnmatchedHost reject`.
    const fallback = arrival.config.unmatchedHost === "reject" ? [arrival.server] : [];
    let local: NameIndex | undefined;
    return {
      contenders: (isQuiet ? this.editedScopes : this.wholeScopes)[at](arrival),
      fallback,
      sharedNames: (pattern) => {
        const whole = wholeIndex(arrival.config);
        if (whole.countNear(pattern) > MAX_NEAR)
          local ??= new NameIndex([...this.wholeScopes[at](arrival), ...fallback]);
        return (local ?? whole).sharedNames(pattern, this.sampleNames);
      },
    };
  }

  private *names([before, after]: Sides<NameSearch>): Generator<string> {
    const present = new Set([...before.contenders, ...after.contenders]);
    yield UNKNOWN_NAME;
    yield* this.sampleNames.of("*");
    yield* new Set([...present, ...before.fallback, ...after.fallback].flatMap(namesOf));
    for (const [own, other] of [
      [before, after],
      [after, before],
    ] as const) {
      const changed = own.contenders.flatMap((vhost) => this.changedPatterns(vhost, present));
      for (const pattern of new Set([...changed, ...own.fallback.flatMap(patternsOf)])) {
        yield* this.sampleNames.of(pattern);
        yield* other.sharedNames(pattern);
      }
    }
  }

  /**
   * Returns a vhost's patterns that may win or lose a name. Patterns that keep their scope and order win the same
   * names.
   */
  private changedPatterns(vhost: Server, present: ReadonlySet<Server>): string[] {
    const counterpart = this.edits.counterparts.get(vhost);
    const isSteady = counterpart && this.edits.inOrder.has(vhost) && present.has(counterpart);
    const kept = new Set(isSteady ? patternsOf(counterpart) : []);
    return patternsOf(vhost).filter((pattern) => !kept.has(pattern));
  }

  /**
   * Yields the paths to try. A path's server depends on the longest `ServerPath` that it begins with, and on whether
   * a segment ends there.
   */
  private *pathsFor(contenders: readonly Server[]): Generator<Bytes> {
    const own = new Set(contenders.flatMap(({ serverPath }) => serverPath ?? []));
    for (const path of new Set(["/", ...[...own].flatMap((each) => this.pathIndex.related(each))])) {
      if (!isSendable(path)) continue;
      yield path;
      const longer = [..."xyz0123456789_~=,"].find((last) => !this.paths.has(path + last));
      if (longer) yield path + longer;
    }
  }
}

/** Returns the port with which a name is looked for, or undefined if the request's port rules out any search. */
function scannedPort({ scanPort, impliedPort }: Arrival, port: number | undefined): number | undefined {
  if (scanPort === undefined) return 0;
  return (port ?? impliedPort) === scanPort ? scanPort : undefined;
}

/** Returns a port for `Host`, or none, for each way in which the two sides can take one. The likeliest come first. */
function distinctPorts([before, after]: Sides<Arrival>): (number | undefined)[] {
  const { port } = before.local;
  const ports = [before.scanPort ?? port, after.scanPort ?? port, undefined, port, 81, 82, 83];
  const ways = ports.map((each) => `${scannedPort(before, each)} ${scannedPort(after, each)}`);
  return ports.filter((_, index) => ways.indexOf(ways[index] ?? "") === index);
}
