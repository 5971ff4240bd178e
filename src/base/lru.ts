/**
 * Returns the options for an `LRUCache` of so many entries. Its own `max` would allocate the memory for all of them
 * at once.
 */
export function atMost(entries: number): { maxSize: number; sizeCalculation: () => number } {
  return { maxSize: entries, sizeCalculation: () => 1 };
}
