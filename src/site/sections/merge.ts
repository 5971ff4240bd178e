import { obtain } from "../../base/collections.ts";
import { type Layer, mergeRules, type Rules, type Section } from "../../config/model/rules/rules.ts";

/** Patterns that a client can switch on one by one would make any number of combinations. */
const MAX_MERGES = 20_000;

let merges = new WeakMap<Rules, WeakMap<Layer, Rules>>();
let count = 0;

/** The same layers over the same rules give the same object, which saves work and shows that nothing changed. */
export function applyLayer(rules: Rules, layer: Layer): Rules {
  if (count > MAX_MERGES) [merges, count] = [new WeakMap(), 0];
  const byLayer = obtain(merges, rules, () => new WeakMap<Layer, Rules>());
  return obtain(byLayer, layer, () => {
    count++;
    return mergeRules(rules, layer);
  });
}

export function applySections(rules: Rules, sections: readonly Section[]): Rules {
  return sections.reduce((merged, { layer }) => applyLayer(merged, layer), rules);
}
