import type { VhostRules } from "../../config/model/rule-set.ts";
import type { Problem } from "../../config/problem.ts";
import type { Probe } from "../probes/probe.ts";
import type { Reach } from "../reach/reach.ts";

export interface Finding extends Problem {
  /** The example is a request that goes to the wrong place, as the matcher has confirmed. */
  readonly example?: Probe | undefined;
}

export const APACHE_12: readonly VhostRules[] = ["manual", "1.2.2"];
export const APACHE_24: readonly VhostRules[] = ["2.4"];

/** A check yields findings in this form. Its own code and severity are the defaults. */
export type Found = Omit<Finding, "code" | "severity"> & Partial<Pick<Finding, "code" | "severity">>;

/** A check looks for one kind of mistake. Its time must grow with the number of vhosts, never with the square of it. */
export interface Check {
  readonly code: string;
  readonly severity: "warning" | "note";
  /** The check runs only under these rule sets. By default it runs under all. */
  readonly rules?: readonly VhostRules[];
  find(reach: Reach, earlier: readonly Finding[]): Iterable<Found>;
}
