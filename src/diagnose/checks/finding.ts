import type { Problem } from "../../config/problem.ts";
import type { Probe } from "../probe.ts";
import type { Reach } from "../reach.ts";

export interface Finding extends Problem {
  /** A request that goes astray, as the matcher has confirmed. */
  readonly example?: Probe | undefined;
}

/** Looks for one trap. It takes time in proportion to the number of vhosts, never to its square. */
export interface Check {
  readonly code: string;
  readonly severity: "warning" | "note";
  find(reach: Reach, earlier: readonly Finding[]): Iterable<Omit<Finding, "code" | "severity">>;
}
