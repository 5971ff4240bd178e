import type { Config } from "../config/model/config.ts";
import type { Matcher } from "./match.ts";
import { matcherFor } from "./matcher.ts";

export type VhostTable = { matcher: Matcher; ipBased: { size: number } };

/** @deprecated Call `matcherFor`. */
export function buildVhostTable(config: Config): VhostTable {
  const matcher = matcherFor(config);
  return { matcher, ipBased: { size: Number(matcher.dependsOnAddress) } };
}
