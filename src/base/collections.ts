/** The map's value for the key, made first if there is none. */
export function obtain<K, V>(map: Map<K, V>, key: K, make: () => V): V {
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
