// What the diagnostics need to know of a rule set, beyond what its matcher says.

import type { Config, Server } from "../../config/model/config.ts";
import type { Arrival, MatchedRequest } from "../../vhost/match.ts";
import type { Places } from "../probes/places.ts";
import type { Probe } from "../probes/probe.ts";
import type { SampleNames } from "../probes/sample-names.ts";
import type { Step } from "../words/step.ts";

export interface VhostVerdict {
  readonly vhost: Server;
  readonly verdict: "matched" | "also matched" | "no match" | "out of reach" | "not scanned";
  readonly why: string;
  /** For a vhost that has the name but does not get the request: what to change. */
  readonly advice: string | undefined;
}

export interface Explainer {
  /** The words that `explain` prints in place of the steps' names. A step that is not listed keeps its name. */
  readonly stepLabels: Readonly<Record<string, string>>;
  /** Why a server is of its kind. */
  whyKind(server: Server, config: Config): string;
  /** Why a connection has the vhost that it has. */
  whyConnection(arrival: Arrival): string;
  requestSteps(matched: MatchedRequest): Step[];
  verdict(vhost: Server, matched: MatchedRequest): VhostVerdict;
  /** Where to try a vhost's names, to see whether another takes them. */
  testingPlaces(vhost: Server, places: Places): Arrival[];
  /** Requests that may reach a server, the most natural first. If any request does, one of these does. */
  attempts(server: Server, places: Places, sampleNames: SampleNames): Iterable<Probe>;
  /** Of some vhosts in file order, gives those that a name or a path can select on a connection. */
  scope(vhosts: readonly Server[], config: Config): (arrival: Arrival) => Server[];
  /** Equal for connections that have the same vhost and the same scope. */
  scopeKey(arrival: Arrival): string;
}
