import { holds } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { applyLayers } from "../sections/merge.ts";

/** Merges the `<If>` sections that hold into the rules. As in Apache, nested ones come after all the outer ones. */
export function applyIfs(request: InternalRequest): undefined {
  for (let chains = request.rules.ifs; chains.length > 0; ) {
    const layers = chains.flatMap(
      (chain) => chain.find(({ condition }) => holds(request, condition))?.layer ?? [],
    );
    request.rules = applyLayers(request.rules, layers);
    chains = layers.flatMap(({ ifs }) => ifs ?? []);
    request.hasNestedIfs ||= chains.length > 0;
  }
}
