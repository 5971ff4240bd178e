import { holds } from "../request/expressions.ts";
import type { Round } from "../request/round.ts";
import { applyLayer } from "./merge.ts";

/** Lays the `<If>` sections over the rules. As in Apache, those inside others come after all the outer ones. */
export function applyIfs(round: Round): undefined {
  for (let chains = round.rules.ifs; chains.length > 0; ) {
    const layers = chains.flatMap(
      (chain) => chain.find(({ condition }) => holds(round, condition))?.layer ?? [],
    );
    round.rules = layers.reduce(applyLayer, round.rules);
    chains = layers.flatMap(({ ifs }) => ifs ?? []);
    round.hasNestedIfs ||= chains.length > 0;
  }
}
