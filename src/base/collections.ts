/** The map's value for the key, made first if there is none. */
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

/** Sets a key in a map that exists only once something is in it. */
export function withEntry<K, V>(map: Map<K, V> | undefined, key: K, value: V): Map<K, V> {
  return (map ?? new Map<K, V>()).set(key, value);
}

/** Both lists, in order. If one is empty the other is shared, not copied. */
export function joined<T>(first: T[] | undefined, second: T[] | undefined): T[] {
  if (!first?.length) return second ?? [];
  return second?.length ? [...first, ...second] : first;
}

/** A table with another's entries laid over it. */
export function overlay<K, V>(base: Map<K, V>, over: Map<K, V> | undefined): Map<K, V> {
  return over ? new Map([...base, ...over]) : base;
}
