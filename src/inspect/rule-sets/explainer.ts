// Declares what the diagnostics need to know about a rule set, beyond what its matcher says.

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
  /** The advice says what to change, for a vhost that has the name but does not get the request. */
  readonly advice: string | undefined;
}

export interface Explainer {
  /** `explain` prints these labels in place of the steps' names. A step that is not listed keeps its name. */
  readonly stepLabels: Readonly<Record<string, string>>;
  /** Says why a server is name-based, IP-based, a default or the main server. */
  whyKind(server: Server, config: Config): string;
  /** Says why a connection got its vhost. */
  whyConnection(arrival: Arrival): string;
  requestSteps(matched: MatchedRequest): Step[];
  verdict(vhost: Server, matched: MatchedRequest): VhostVerdict;
  /** Returns the places at which to try a vhost's names, to see whether another vhost takes them. */
  testingPlaces(vhost: Server, places: Places): Arrival[];
  /** Yields requests that may reach a server, the most natural first. If any request does, one of these does. */
  attempts(server: Server, places: Places, sampleNames: SampleNames): Iterable<Probe>;
  /** Returns a function that picks, from vhosts in file order, those that a name or a path can select on a connection. */
  scope(vhosts: readonly Server[], config: Config): (arrival: Arrival) => Server[];
  /** Returns a key that is equal for connections that have the same vhost and the same scope. */
  scopeKey(arrival: Arrival): string;
}
