/** Returns a map's value for a key. If there is none, it makes and stores one. */
export function obtain<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: NoInfer<V>): unknown },
  key: K,
  make: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

/** Sets the key unless it has a value already, so that the earliest wins. */
export function setFirst<K, V>(map: Map<K, V>, key: K, value: V): void {
  if (!map.has(key)) map.set(key, value);
}

/** Sets a key and returns the map, which it creates if there is none yet. */
export function withEntry<K, V>(map: Map<K, V> | undefined, key: K, value: V): Map<K, V> {
  return (map ?? new Map<K, V>()).set(key, value);
}

/** Holds the lists and maps that `joined` and `overlay` have made during `mergingInPlace`. */
let unshared: Set<object> | undefined;

/**
 * Runs a series of merges of which only the last result is kept. Meanwhile `joined` and `overlay` extend their own
 * earlier results and do not copy them, which makes the series linear where it would be quadratic.
 */
export function mergingInPlace<T>(merges: () => T): T {
  unshared = new Set();
  try {
    return merges();
  } finally {
    unshared = undefined;
  }
}

/** Returns a list or map that may be changed: the one given if nothing else holds it, or else a copy. */
function changeable<T extends object>(collection: T, copy: (collection: T) => T): T {
  if (unshared?.has(collection)) return collection;
  const result = copy(collection);
  unshared?.add(result);
  return result;
}

/** Returns both lists in order. If one is empty, the other is shared and not copied. */
export function joined<T>(first: T[] | undefined, second: T[] | undefined): T[] {
  if (!first?.length) return second ?? [];
  if (!second?.length) return first;
  unshared?.delete(second);
  const result = changeable(first, (list) => [...list]);
  for (const item of second) result.push(item);
  return result;
}

/** Returns the entries of both maps. Where both have a key, the value in `over` wins. */
export function overlay<K, V>(base: Map<K, V>, over: Map<K, V> | undefined): Map<K, V> {
  if (!over) return base;
  const result = changeable(base, (map) => new Map(map));
  for (const [key, value] of over) result.set(key, value);
  return result;
}
