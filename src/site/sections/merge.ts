// Merging sections into rules, with a cache. The same layers over the same rules give the same object, which saves
// work and lets a caller see that nothing has changed.
import { mergingInPlace, obtain } from "../../base/collections.ts";
import { type Layer, mergeRules, type Rules, type Section } from "../../config/model/rules/rules.ts";

/**
 * The cache is emptied at this size, since sections that a client can switch on one by one make any number of
 * combinations. The unit is about the memory of one `Rules` object.
 */
const MAX_CACHE_SIZE = 20_000;
/** This many entries of a list or a map take about one unit of the cache. */
const ENTRIES_PER_UNIT = 50;

/** A node of a trie whose edges are layers. Only a node at which a series has ended holds rules. */
interface Merge {
  rules?: Rules;
  next?: WeakMap<Layer, Merge>;
}

let cache = new WeakMap<Rules, Merge>();
let cacheSize = 0;

const newMerge = (): Merge => ({});

/** Returns the rules with each layer merged over them in turn. */
export function applyLayers(rules: Rules, layers: readonly Layer[]): Rules {
  if (layers.length === 0) return rules;
  if (cacheSize > MAX_CACHE_SIZE) [cache, cacheSize] = [new WeakMap(), 0];
  let merge = obtain(cache, rules, newMerge);
  for (const layer of layers) {
    merge.next ??= new WeakMap();
    merge = obtain(merge.next, layer, newMerge);
  }
  if (!merge.rules) {
    merge.rules = mergingInPlace(() => layers.reduce((merged, layer) => mergeRules(merged, layer), rules));
    cacheSize += layers.length / 4 + 1 + countNewEntries(merge.rules, rules) / ENTRIES_PER_UNIT;
  }
  return merge.rules;
}

export function applyLayer(rules: Rules, layer: Layer): Rules {
  return applyLayers(rules, [layer]);
}

export function applySections(rules: Rules, sections: readonly Section[]): Rules {
  return sections.length === 0
    ? rules
    : applyLayers(
        rules,
        sections.map(({ layer }) => layer),
      );
}

/** Counts the entries of the lists and maps, at any depth, that a merged object does not share with its base. */
function countNewEntries(merged: unknown, base: unknown): number {
  if (merged === base || typeof merged !== "object" || merged === null) return 0;
  if (merged instanceof Map) return merged.size;
  if (Array.isArray(merged)) return merged.length;
  if (typeof base !== "object" || base === null) return 0;
  return Object.entries(merged).reduce(
    (sum, [key, value]) => sum + countNewEntries(value, Reflect.get(base, key)),
    0,
  );
}
