import type { VhostRules } from "../../config/model/rule-set.ts";
import type { Problem } from "../../config/problem.ts";
import type { Probe } from "../probes/probe.ts";
import type { Reach } from "../reach/reach.ts";

export interface Finding extends Problem {
  /** A request that goes astray, as the matcher has confirmed. */
  readonly example?: Probe | undefined;
}

export const APACHE_12: readonly VhostRules[] = ["manual", "1.2.2"];
export const APACHE_24: readonly VhostRules[] = ["2.4"];

/** What a check gives. The check's own code and severity are the defaults. */
type Found = Omit<Finding, "code" | "severity"> & Partial<Pick<Finding, "code" | "severity">>;

/** Looks for one trap. It takes time in proportion to the number of vhosts, never to its square. */
export interface Check {
  readonly code: string;
  readonly severity: "warning" | "note";
  /** The rule sets that have the trap. Default: all. */
  readonly rules?: readonly VhostRules[];
  find(reach: Reach, earlier: readonly Finding[]): Iterable<Found>;
}
